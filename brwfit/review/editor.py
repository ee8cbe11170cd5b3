"""The editor keeps a napari viewer and a review in step. It works on a `ViewerModel`, and so needs no screen.

The mask layer holds one frame, which napari's own tools paint. It is copied into the draft before anything else is
done, so no stroke is lost.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from brwfit.common.errors import InputError
from brwfit.data.repairs.branches import PlacedTree
from brwfit.data.repairs.draft import Draft
from brwfit.data.repairs.session import Review
from brwfit.review.layers import mask_layer, photograph_layer, rows_and_columns, tree_layer

CLICK_SLACK = 3  # Pixels of the screen by which the mouse may move during a click.


class Editor:
    """This shows a review in a viewer, and takes the user's commands.

    Attributes
    ----------
    erases_later : bool
        Whether what is erased in a frame is erased in the later ones too.
    message : str
        The outcome of the last command, or why it was refused.
    on_change : callable
        It is called after each command.
    """

    def __init__(self, viewer: ViewerModel, review: Review) -> None:
        self.viewer, self.review = viewer, review
        self.erases_later, self.message = True, ""
        self.on_change: Callable[[], None] = lambda: None
        self.layers: dict[str, Any] = {}
        self.frame = 0
        self._shown: tuple[Draft, int] | None = None
        self._tree: PlacedTree | None = None
        self._on_click: Callable[[complex], None] | None = None
        self._is_busy = False
        self._show()
        viewer.dims.events.current_step.connect(self._follow_slider)
        viewer.mouse_drag_callbacks.append(self._follow_mouse)
        for key, command in self.keys().items():
            viewer.bind_key(key, lambda _, command=command: command(), overwrite=True)

    def keys(self) -> dict[str, Callable[[], object]]:
        """Return the commands that have a key. napari's mask layer uses none of these."""
        return {
            "N": self.next_doubtful,
            "PageDown": self.next,
            "PageUp": self.previous,
            "C": self.await_center,
            "D": self.await_branch,
            "U": self.undo,
            "S": self.save,
        }

    @property
    def draft(self) -> Draft:
        return self.review.draft

    def save(self) -> bool:
        """Save the edits, and return whether none is left unsaved."""
        with self._command():
            self.review.save()
            self.message = self.message or "Saved."
        return not self.draft.is_changed

    def close(self) -> bool:
        """Save the edits without reading the specimen again, and return whether none is left unsaved."""
        with self._command(shows=False):
            self.review.save(read_again=False)
        return not self.draft.is_changed

    def detach(self) -> None:
        """Take the layers and the keys out of the viewer."""
        self.viewer.dims.events.current_step.disconnect(self._follow_slider)
        self.viewer.mouse_drag_callbacks.remove(self._follow_mouse)
        for key in self.keys():
            self.viewer.bind_key(key, None, overwrite=True)
        self._remove_layers()

    def next(self) -> None:
        with self._command():
            self.review.step(1)

    def previous(self) -> None:
        with self._command():
            self.review.step(-1)

    def next_doubtful(self) -> None:
        with self._command():
            if not self.review.next_doubtful():
                self.message = "No other specimen is doubtful."

    def undo(self) -> None:
        with self._command():
            self.draft.undo()

    def forget(self) -> None:
        with self._command():
            self.review.forget()

    def leave_out(self, is_left_out: bool) -> None:
        with self._command():
            self.draft.leave_out(is_left_out)

    def leave_out_frame(self, is_left_out: bool) -> None:
        with self._command():
            self.draft.leave_out_frame(self.frame, is_left_out)

    def erase_later(self, erases_later: bool) -> None:
        with self._command():
            self.erases_later = erases_later

    def use_brush(self, mode: str) -> None:
        """Take up napari's brush, in the mode "paint" or "erase"."""
        with self._command():
            self.viewer.layers.selection.active = self.layers["mask"]
            self.layers["mask"].selected_label, self.layers["mask"].mode = 1, mode

    def await_center(self) -> None:
        self._await(self.draft.set_center, "Click where growth began. Saving then finds the colony there.")

    def await_branch(self) -> None:
        self._await(self.draft.delete_branch, "Click on the false branch.")

    def click(self, point: complex) -> None:
        """Give a click at x + iy to the command that awaits one."""
        if on_click := self._on_click:
            with self._command():
                on_click(point)

    def _await(self, on_click: Callable[[complex], None], prompt: str) -> None:
        with self._command():
            self.layers["mask"].mode = "pan_zoom"
            self._on_click, self.message = on_click, prompt

    @contextmanager
    def _command(self, shows: bool = True, retraces: bool = True) -> Iterator[None]:
        """Take the strokes, run a command, and show its outcome."""
        # A signal may come in the middle of a command, when the layer is not yet that of the draft.
        is_in_step = not self._is_busy and self._shown is not None and self._shown[0] is self.draft
        self._is_busy, self._on_click, self.message = True, None, ""
        try:
            if is_in_step:
                with self._refusal_as_message():
                    self.draft.redraw(self.frame, np.asarray(self.layers["mask"].data) > 0, self.erases_later)
            with self._refusal_as_message():
                yield
            if shows:
                self._show(retraces)
        finally:
            self._is_busy = False
        self.on_change()

    @contextmanager
    def _refusal_as_message(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.message = str(error)

    def _follow_slider(self) -> None:
        if self._is_busy or self.viewer.dims.ndim < 3 or len(self.draft.frames) == 1:
            return
        number = int(np.clip(round(self.viewer.dims.point[-3]), 0, len(self.draft.frames) - 1))
        if number != self.frame:
            with self._command(retraces=False):
                self.frame = number

    def _follow_mouse(self, viewer: ViewerModel, event: Any) -> Iterator[None]:
        """Take a click, but no drag, which pans."""
        start = np.array(event.pos)
        yield
        while event.type == "mouse_move":
            yield
        if np.abs(np.array(event.pos) - start).max() <= CLICK_SLACK and self.layers["mask"].mode == "pan_zoom":
            self.click(complex(event.position[-1], event.position[-2]))

    def _show(self, retraces: bool = True) -> None:
        draft = self.draft
        if self._shown is None or self._shown[0] is not draft or not all(map(self._is_in_viewer, self.layers.values())):
            self._add_layers(is_same=self._shown is not None and self._shown[1] == self.review.number)
            self._shown = draft, self.review.number
        mask = self.layers["mask"]
        if not np.array_equal(mask.data > 0, draft.mask(self.frame)) or not retraces:
            mask.data = mask_layer(draft, self.frame)[0]
            mask._reset_history()  # napari would otherwise undo a stroke of one frame in another.
        if retraces:
            self._tree = draft.tree()
        if "tree" in self.layers:
            self.layers["tree"].data, settings, _ = tree_layer(draft, self._tree, self.frame)
            if "edge_color" in settings:
                self.layers["tree"].edge_color = settings["edge_color"]
        center = self._tree.center if draft.edits.center is None and self._tree else draft.edits.center
        self.layers["centre"].data = rows_and_columns(np.array([] if center is None else [center], complex))

    def _add_layers(self, is_same: bool) -> None:
        """Show a new draft. If it is of the same specimen, the frame and the view stay."""
        draft, viewer, before = self.draft, self.viewer, self.layers.get("mask")
        view = viewer.scene.camera.center, viewer.scene.camera.zoom
        self._remove_layers()
        self.frame = self.frame if is_same else len(draft.frames) - 1
        size = max(draft.edits.arrival.shape) / 50
        mark = {"name": "centre", "ndim": 2, "symbol": "cross", "size": size, "face_color": "yellow", "border_width": 0}
        layers = [photograph_layer(draft), mask_layer(draft, self.frame), (None, mark, "points")]
        if len(draft.frames) > 1:
            layers.insert(2, tree_layer(draft, None, self.frame))
        self.layers = {layer[1]["name"]: viewer.add_layer(Layer.create(*layer)) for layer in layers}
        if len(draft.frames) > 1:
            viewer.dims.set_point(-3, self.frame)
            viewer.dims.set_axis_label(-3, "frame")
        mask = viewer.layers.selection.active = self.layers["mask"]
        if before is not None:
            mask.brush_size, mask.opacity, mask.contour = before.brush_size, before.opacity, before.contour
        viewer.reset_view()
        if is_same:
            viewer.scene.camera.center, viewer.scene.camera.zoom = view

    def _is_in_viewer(self, layer: Layer) -> bool:
        return layer in self.viewer.layers

    def _remove_layers(self) -> None:
        for layer in filter(self._is_in_viewer, self.layers.values()):
            self.viewer.layers.remove(layer)
