"""A colony over time, from its frames or from its lineage."""

from dataclasses import dataclass, replace

from brwfit.common.doubts import doubts_among
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dish_scale import scaled_by_dish
from brwfit.data.frames.loaded import FrameView, LoadedSeries, OnFrame
from brwfit.data.frames.mask_series import join_masks
from brwfit.data.frames.photo_frames import are_ready_masks
from brwfit.data.frames.photo_series import PASSES, segment_film
from brwfit.data.records import ColonyRecord
from brwfit.data.repairs.strokes import mended
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import Lineage


@dataclass(frozen=True)
class Growth:
    """A colony over time, from frames or from a lineage file. The other fields are as in `LoadedSeries`."""

    colony: Series | Lineage
    warnings: tuple[str, ...]
    synthetic: bool = False
    views: tuple[FrameView, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
        return doubts_among(self.warnings)


def load_growth(specimen: Specimen, progress: Progress | None = None, on_frame: OnFrame | None = None) -> Growth:
    """Read a specimen that `is_tree`. The other arguments are those of `load_series`."""
    if isinstance(specimen.content, Lineage):
        return Growth(specimen.content, specimen.warnings)
    assert isinstance(specimen.content, ColonyRecord)
    loaded = load_series(specimen.content, progress, on_frame)
    return Growth(loaded.series, loaded.warnings, loaded.synthetic, loaded.views)


def load_series(
    colony: ColonyRecord, progress: Progress | None = None, on_frame: OnFrame | None = None
) -> LoadedSeries:
    """Find when each pixel of a colony arrived. `on_frame` sees each frame with its mask.

    Photographs are segmented together. Ready masks are joined, and so are the masks of photographs that have a fixed
    threshold, or in which nothing is seen to grow.

    Raises
    ------
    InputError
        If a frame cannot be read, or the colony shrinks or vanishes. The message names the row.
    """
    if colony.times is None:
        raise InputError(f"{colony.frames[0].label}: there is no time; add a time_h column")
    colony = scaled_by_dish(colony)
    if colony.repairs:
        return mended(load_series(replace(colony, repairs=()), progress), colony, on_frame)
    progress = progress or Progress()
    task = f"Reading colony {colony.name}"
    are_masks = are_ready_masks(colony.frames)
    if not are_masks and colony.is_series and not _is_segmented_frame_by_frame(colony):
        progress.start(task, PASSES * len(colony.frames))
        if (loaded := segment_film(colony, progress, on_frame)) is not None:
            return loaded
    progress.start(task, len(colony.frames))
    return join_masks(colony, progress, on_frame, are_masks)


def _is_segmented_frame_by_frame(colony: ColonyRecord) -> bool:
    """Tell whether an option says how to segment a frame by itself."""
    options = (frame.all_options for frame in colony.frames)
    return any(each.mask or each.label or each.inocula or each.threshold is not None for each in options)
