"""A colony over time, from its frames or from its lineage."""

from dataclasses import dataclass

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.loaded import FrameView, LoadedSeries, OnFrame
from brwfit.data.mask_series import join_masks
from brwfit.data.records import ColonyRecord
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import Lineage


@dataclass(frozen=True)
class Growth:
    """A colony over time, from frames or from a lineage file. The other fields are as in `LoadedSeries`."""

    colony: Series | Lineage
    warnings: tuple[str, ...]
    synthetic: bool = False
    doubts: tuple[str, ...] = ()
    views: tuple[FrameView, ...] = ()


def load_growth(specimen: Specimen, progress: Progress | None = None, on_frame: OnFrame | None = None) -> Growth:
    """Read a specimen that `is_tree`. The other arguments are those of `load_series`."""
    if isinstance(specimen.content, Lineage):
        return Growth(specimen.content, specimen.warnings)
    assert isinstance(specimen.content, ColonyRecord)
    loaded = load_series(specimen.content, progress, on_frame)
    return Growth(loaded.series, loaded.warnings, loaded.synthetic, loaded.doubts, loaded.views)


def load_series(
    colony: ColonyRecord, progress: Progress | None = None, on_frame: OnFrame | None = None
) -> LoadedSeries:
    """Find when each pixel of a colony arrived. `on_frame` sees each frame with its mask.

    Raises
    ------
    InputError
        If a frame cannot be read, or the colony shrinks or vanishes. The message names the row.
    """
    if colony.times is None:
        raise InputError(f"{colony.frames[0].label}: there is no time; add a time_h column")
    progress = progress or Progress()
    progress.start(f"Reading colony {colony.name}", len(colony.frames))
    return join_masks(colony, progress, on_frame)
