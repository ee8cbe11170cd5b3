"""The panel beside napari's canvas names the specimen and its doubts, and has a button for each command."""

import signal
from collections.abc import Callable
from functools import partial
from typing import Any

import napari
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QApplication,
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from brwfit.common.errors import InputError
from brwfit.common.text import escaped
from brwfit.data.film_options import FilmOptions
from brwfit.data.repairs.session import Review
from brwfit.review.editor import Editor

_PANEL_NAME = "brwfit review"
_SIGNAL_MILLISECONDS = 200  # Python takes a signal only while it runs, so it is woken this often.


class Panel(QWidget):
    """This holds the buttons of an editor. It saves the edits when it, or its window, is closed."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.editor = editor
        self.title, self.message = _label(), _label()
        self.title.setStyleSheet("font-weight: bold")
        self.warnings = QPlainTextEdit()
        self.warnings.setReadOnly(True)
        self.warnings.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        commands: dict[str, Callable[[], object]] = {
            "Previous (Page Up)": editor.previous,
            "Next (Page Down)": editor.next,
            "Next doubtful (N)": editor.next_doubtful,
            "Save (S)": editor.save,
            "Paint (P)": partial(editor.use_brush, "paint"),
            "Erase (E)": partial(editor.use_brush, "erase"),
            "Click centre (C)": editor.await_center,
            "Delete branch (D)": editor.await_branch,
            "Undo (U)": editor.undo,
            "Discard repairs": self._forget,
        }
        self.buttons = {text: _button(QPushButton, text, command) for text, command in commands.items()}
        grid = QGridLayout()
        for index, button in enumerate(self.buttons.values()):
            grid.addWidget(button, *divmod(index, 2))
        self.later = _box("Erase in later frames too", editor.erase_later)
        self.frame_left_out = _box("Leave out this frame", editor.leave_out_frame)
        self.left_out = _box("Leave out this specimen", editor.leave_out)

        layout = QVBoxLayout(self)
        layout.addWidget(self.title)
        layout.addLayout(grid)
        for widget in (self.later, self.frame_left_out, self.left_out, self.message, self.warnings):
            layout.addWidget(widget)
        editor.on_change = self.refresh
        self.refresh()

    def refresh(self) -> None:
        editor, review, draft = self.editor, self.editor.review, self.editor.draft
        is_film = len(draft.frames) > 1
        states = {"synthetic": draft.is_synthetic, "mended": draft.is_mended, "not saved": draft.is_changed}
        name = ", ".join(filter(None, [draft.specimen.condition, draft.specimen.name]))
        lines = [f"{review.number + 1} of {len(review.specimens)}: {name}"]
        lines += [draft.frames[editor.frame].label] if is_film else []
        lines.append(", ".join(state for state, holds in states.items() if holds))
        self.title.setText(escaped("\n".join(lines)))
        notes = [note for note in draft.warnings if note not in draft.doubts]
        self.warnings.setPlainText(escaped("\n\n".join([*(f"DOUBTFUL: {doubt}" for doubt in draft.doubts), *notes])))
        self.message.setText(escaped(editor.message))
        self.later.setVisible(is_film)
        self.frame_left_out.setVisible(is_film)
        self.later.setChecked(editor.erases_later)
        self.frame_left_out.setChecked(editor.frame in draft.edits.frames_left_out)
        self.left_out.setChecked(draft.edits.is_left_out)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Save as the window closes. If that fails, it stays open unless the user gives up the edits."""
        if event is None or event.type() != QEvent.Type.Close or self.editor.close():
            return False
        if self._agrees(f"Not saved: {self.editor.message}.\n\nClose, and lose the edits?"):
            return False
        event.ignore()
        return True

    def changeEvent(self, event: QEvent | None) -> None:
        """Save, and take the layers away, when the panel is taken out of its window."""
        is_taken_out = event is not None and event.type() == QEvent.Type.ParentChange and self.parent() is None
        if is_taken_out and self.editor.close():
            self.editor.detach()
        super().changeEvent(event)

    def _forget(self) -> None:
        if self._agrees("Delete this specimen's saved repairs, and its centre?"):
            self.editor.forget()

    def _agrees(self, question: str) -> bool:
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        box = QMessageBox(QMessageBox.Icon.Question, "brwfit", escaped(question), yes | no, self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDefaultButton(no)
        return bool(box.exec() == yes)


class Opener(QWidget):
    """This is the plug-in's entry in napari's menu. It asks what to review."""

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self._viewer = napari_viewer
        self.target, self.interval, self.message = QLineEdit(), QLineEdit(), _label()
        self.target.setPlaceholderText("an image, folder, pattern, film or table")
        self.interval.setPlaceholderText("empty for plates")
        layout = QFormLayout(self)
        layout.addRow("Target", self.target)
        layout.addRow("Hours between frames", self.interval)
        layout.addRow(_button(QPushButton, "Open", self.open))
        layout.addRow(self.message)

    def open(self) -> None:
        self.message.clear()
        try:
            film = FilmOptions.from_dict({"interval": self.interval.text().strip() or None})
            show(Review([self.target.text().strip() or "."], film=film), self._viewer)
        except InputError as error:
            self.message.setText(escaped(str(error)))


def show(review: Review, viewer: napari.Viewer) -> Panel:
    """Show a review in a window, in place of any other, whose edits are saved."""
    viewer = getattr(viewer, "__wrapped__", viewer)  # A plug-in is given a proxy.
    if (earlier := viewer.window.dock_widgets.get(_PANEL_NAME)) is not None:
        if not earlier.editor.close():
            raise InputError(earlier.editor.message)
        viewer.window.remove_dock_widget(earlier)
    panel = Panel(Editor(viewer, review))
    dock = viewer.window.add_dock_widget(panel, name=_PANEL_NAME, area="right")
    dock.parent().installEventFilter(panel)
    return panel


def run(review: Review) -> None:
    """Open a window on a review, and return when it is closed. Ctrl-C in the terminal saves the edits too."""
    viewer = napari.Viewer(title=_PANEL_NAME)
    show(review, viewer)

    def save_and_stop(stop: Any, number: int, frame: Any) -> None:
        if (panel := viewer.window.dock_widgets.get(_PANEL_NAME)) is not None:
            panel.editor.close()
        stop(number, frame)

    for number in signal.valid_signals():
        if callable(stop := signal.getsignal(number)):
            signal.signal(number, partial(save_and_stop, stop))
    timer = QTimer()
    timer.timeout.connect(lambda: None)
    timer.start(_SIGNAL_MILLISECONDS)
    QApplication.exec()  # `napari.run` would take Ctrl-C for itself.


def _label() -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)  # A file's name may look like markup.
    label.setWordWrap(True)
    return label


def _button(kind: Any, text: str, command: Callable[[], object]) -> Any:
    button = kind(text)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # The keys stay with the canvas.
    button.clicked.connect(lambda: command())
    return button


def _box(text: str, command: Callable[[bool], None]) -> QCheckBox:
    box: QCheckBox = _button(QCheckBox, text, lambda: command(box.isChecked()))
    return box
