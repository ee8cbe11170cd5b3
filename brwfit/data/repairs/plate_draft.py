"""A mended plate is saved as its mask and its centre: the options `--mask` and `--center` of every command."""

from typing import Any

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Mask
from brwfit.common.doubts import doubts_among
from brwfit.common.errors import InputError
from brwfit.data.repairs.branches import PlacedTree, piece_at
from brwfit.data.repairs.draft import Draft, Edits
from brwfit.data.repairs.saved import is_repair_file
from brwfit.data.repairs.specimens import repaired
from brwfit.imaging.film.series import NEVER, Series, series_corner
from brwfit.imaging.options import options_for, save_options, sidecar_path
from brwfit.imaging.raster import label_components
from brwfit.imaging.segmentation import SMALLEST_OF_EACH
from brwfit.imaging.tracing import trace_series


class PlateDraft(Draft):
    """This is the draft of one image. With `colonies="each"`, its mask holds all the colonies."""

    def _read(self) -> Edits:
        try:
            colonies = list(repaired(self.specimen, self._repairs).digitize().values())
        except InputError as error:
            self.warnings = self.doubts = (str(error).removeprefix(f"{self.frames[0].image}: "),)
            return Edits(np.full(self._picture.shape, NEVER))
        self.warnings = tuple(dict.fromkeys(warning for colony in colonies for warning in colony.warnings))
        self.doubts = doubts_among(self.warnings)
        mask, center = _kept_apart([colony.mask for colony in colonies]), colonies[0].options.center
        return Edits(np.where(mask, np.uint16(0), NEVER), None if center is None else complex(*center))

    @property
    def is_mended(self) -> bool:
        return bool(self._repairs) or self._has_mended_options()

    def _branch_at(self, point: complex) -> Mask:
        """Return a branch, or the whole of a small piece that lies apart from the colony."""
        piece, center = piece_at(self.mask(), point), self.edits.center
        if np.count_nonzero(piece) < SMALLEST_OF_EACH * label_components(self.mask())[1].max():
            return piece
        series = Series.from_masks([piece], [1.0], center=center)
        tree = PlacedTree.of(trace_series(series.coarsened()), series, series_corner(piece))
        return tree.branch_at(point, piece)

    def _write(self) -> None:
        (frame,), edits = self.frames, self.edits
        changes: dict[str, Any] = {}
        if self._is_redrawn:
            changes["mask"] = self._store_picture(frame, "mask", self.mask())
        if edits.center is not None and edits.center != self._saved.center:
            changes["center"] = edits.center.real, edits.center.imag
        if changes and self._options_suffice():
            as_drawn = {"clutter": "keep"} if self._is_redrawn else {}
            save_options(frame.image, options_for(frame.image).model_copy(update=changes | as_drawn))
            changes = {}
        self._store(frame, changes | {"leave_out": "image" if edits.is_left_out else None})

    def _options_suffice(self) -> bool:
        """Tell whether the image's saved options can hold the repair.

        They cannot if they also serve another page or colony, if a row or a flag overrides them, or if they name the
        user's own mask or labels, which are then left as they are.
        """
        given, saved = self.frames[0].options, options_for(self.frames[0].image)
        is_overridden = any((given.mask, given.center, given.label, given.clutter))
        is_overridden |= any(repair.mask or repair.center for _, repair in self._repairs)
        is_taken = saved.label or (saved.mask and not is_repair_file(saved.mask))
        return self._key is None and self._picture.pages == 1 and not is_overridden and not is_taken

    def _has_mended_options(self) -> bool:
        try:
            mask = options_for(self.frames[0].image).mask
        except InputError:
            return False
        return mask is not None and is_repair_file(mask)

    def _forget(self) -> None:
        super()._forget()
        image = self.frames[0].image
        saved, is_mended = options_for(image), self._has_mended_options()
        rest = saved.model_copy(update=dict.fromkeys(("center", "mask", "clutter") if is_mended else ("center",)))
        if not rest.to_dict():
            sidecar_path(image).unlink(missing_ok=True)
        elif rest != saved:
            save_options(image, rest)
        if is_mended and saved.mask:
            saved.mask.unlink(missing_ok=True)


def _kept_apart(masks: list[Mask]) -> Mask:
    """Join the masks of a plate's colonies, with a gap of a pixel where two touch, so that they stay two."""
    if len(masks) == 1:
        return masks[0]
    labels = np.zeros(masks[0].shape, np.uint16)
    for number, mask in enumerate(masks, 1):
        labels[mask] = number
    return np.asarray((labels > 0) & (ndimage.maximum_filter(labels, 3) == labels))
