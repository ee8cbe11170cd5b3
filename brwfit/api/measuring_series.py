"""This module measures how a colony grew, from a series of images or a traced lineage, with no fit."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from brwfit.api.arguments import PathName, listed
from brwfit.assays.growth.observers import record_start
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dataset import load_dataset
from brwfit.data.film_options import FilmOptions
from brwfit.data.frames.loaded import FrameView, OnFrame
from brwfit.data.frames.movie import overlay_movie
from brwfit.data.frames.series import load_growth
from brwfit.data.images import is_present
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.series import Series
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.tracing import doubts as tracing_doubts
from brwfit.imaging.tracing import trace_series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branch_table import branch_table, length_table
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.curves import GrowthCurves, growth_curves
from brwfit.observables.tree.kinetics import KINETICS, kinetics_of
from brwfit.observables.tree.rules import GROWTH_RULES, HANDFUL, branch_counts, growth_rules, handful_warning
from brwfit.observables.tree.settings import GrowthSettings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

NO_TIMES = "there are no times, so only lengths are read; photographs at four or more times would give growth rules"
FEWEST_FRAMES = 3  # A branch's own speed needs two sightings after the frame in which it was absent.


@dataclass(frozen=True, eq=False, repr=False)
class SeriesMeasurement:
    """This describes how one colony grew, as read directly from the data.

    Attributes
    ----------
    name, condition : str
        From the experiment table, or the file's name and "".
    lineage : Lineage
        The timed tree: traced from the frames, or as it was given.
    series : Series or None
        The registered frames; None for a lineage.
    growth : dict of str to float
        Each growth rule by name; NaN where the colony has no such branches.
    settings : GrowthSettings
        How the tree was read.
    curves : GrowthCurves or None
        None for a lineage without times.
    warnings : tuple of str
        What was chosen or corrected, and what to check.
    synthetic : bool
        Whether brwfit drew the images.
    branch_counts : dict of str to int
        The number of branches on which each growth rule rests. Sizes, and those that were not seen, have none.
    kinetics : dict of str to float
        The whole colony's `front_speed`, `area_growth_rate` and `lag`; NaN where the record cannot show one.
    doubts : tuple of str
        Those of the warnings for which the numbers should not be used unchecked.
    views : tuple of FrameView
        Small copies of some of the real frames, on which `movie` draws.
    """

    name: str
    condition: str
    lineage: Lineage
    series: Series | None
    growth: dict[str, float]
    settings: GrowthSettings
    curves: GrowthCurves | None
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    branch_counts: dict[str, int] = field(default_factory=dict)
    kinetics: dict[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    views: tuple[FrameView, ...] = ()

    def __repr__(self) -> str:
        return f"SeriesMeasurement({self.title!r}, {self.series or self.lineage!r})"

    @property
    def title(self) -> str:
        """Return the condition and the colony's name, as a heading shows them."""
        name = f"colony {self.name}" if self.name.isdecimal() else self.name
        title = ", ".join(filter(None, [self.condition, name]))
        return f"{title} (synthetic)" if self.synthetic else title

    @property
    def doubtful(self) -> bool:
        """Whether the numbers should not be used unchecked. `doubts` gives the causes."""
        return bool(self.doubts)

    @cached_property
    def branches(self) -> "pd.DataFrame":
        """The table of branches, which are numbered from 1 in the order in which they started.

        Its columns are `branch`, `mother` (−1 for a primary branch), `kind`, `start_h`, `end_h`, `length_um`,
        `speed_um_h`, `angle_deg` and `width_um`, with `px` for `um` where there is no pixel size. Unknowns are NaN.
        """
        return branch_table(self._branches, self.series)

    @cached_property
    def branch_lengths(self) -> "pd.DataFrame":
        """The table of each branch's length at each time of `curves` since it started.

        Its columns are `branch`, `time_h` and `length_um`. A lineage without times gives no rows.
        """
        return length_table(self._branches, self.curves.times if self.curves else np.empty(0))

    @cached_property
    def _branches(self) -> Branches:
        return branches_of(self.lineage, self.settings)

    def unit(self, rule: str) -> str:
        """Return the unit of a figure in `growth` or `kinetics`.

        Parameters
        ----------
        rule : str
            The figure's name, such as "tip_speed".

        Returns
        -------
        str
        """
        length, time = self.lineage.length_unit, self.lineage.time_unit
        if rule in KINETICS:
            unit = KINETICS[rule].unit.format(length=length, time=time)
        else:
            unit = GROWTH_RULES[rule].unit_in(length, time)
        return unit.replace("/generations", "/generation")

    def picture(self) -> "Figure":
        """Draw the colony coloured by time of appearance."""
        from brwfit.report.growth.pictures import arrival_picture

        return arrival_picture(self.series or self.lineage, self.title)

    def branch_picture(self) -> "Figure":
        """Draw the tree, with the numbers that its branches have in `branches`."""
        from brwfit.report.growth.numbered import numbered_picture

        return numbered_picture(self._branches, self.series, self.title)

    def movie(self) -> bytes | None:
        """Return an animated WebP file of the outline and the tree on the real frames, or None if none were read."""
        if self.series is None or not self.views:
            return None
        return overlay_movie(self.series, self.lineage, self.views, self.synthetic)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, as `brwfit measure --json` prints them; NaN becomes None."""
        curves = self.curves.columns() if self.curves else {}
        return {
            "colony": self.name,
            "condition": self.condition,
            "synthetic": self.synthetic,
            "doubtful": self.doubtful,
            "doubts": list(self.doubts),
            "growth": {
                name: {
                    "value": None if math.isnan(value) else value,
                    "unit": self.unit(name),
                    "branches": self.branch_counts.get(name),
                }
                for name, value in self.growth.items()
            },
            "kinetics": {
                name: {"value": None if math.isnan(value) else value, "unit": self.unit(name)}
                for name, value in self.kinetics.items()
            },
            "settings": self.settings.to_dict(),
            "curves": {name: values.tolist() for name, values in curves.items()},
            "warnings": list(self.warnings),
        }


def measure_series(
    source: PathName | Sequence[PathName] | Series | Lineage,
    *,
    interval: float | str | None = None,
    start: float | None = None,
    every: int | None = None,
    split_window: float | None = None,
    **options: Any,
) -> list[SeriesMeasurement]:
    """Trace the timed tree of each colony in a series of images, and read its growth rules and curves.

    Parameters
    ----------
    source : path, list of paths, Series or Lineage
        A film, an experiment table, or a lineage file. A film is a video, a stack, or a folder, pattern or list of
        frames, which are taken in natural order.
    interval : float or "exif", optional
        The hours between a film's frames, in place of any times of its own. "exif" reads the photographs' times.
    start : float, optional
        The time of the first frame, in hours since inoculation.
    every : int, optional
        Keep only the first frame, and every so many after it.
    split_window : float, optional
        A branch that starts within this many hours of its mother's tip passing is a split, and otherwise a side
        branch. By default it is derived from the tree.
    **options
        Those of `measure`, for every image whose row does not say otherwise. Of these, a lineage takes `pixel_size`.

    Returns
    -------
    list of SeriesMeasurement
        One for each colony of a lineage file, or each that has more than one frame, in the file's order.

    Examples
    --------
    >>> import numpy as np
    >>> early, late = np.zeros((2, 9, 50), bool)
    >>> early[4, 5:15] = late[4, 5:35] = True
    >>> (found,) = measure_series(Series.from_masks([early, late], times=[1, 3], pixel_size=2, center=5 + 4j))
    >>> found.curves.tips.tolist(), found.curves.radius[-1].item()
    ([1, 1], 58.0)
    """
    settings = GrowthSettings.from_dict({"split_window": split_window})
    chosen = DigitizeOptions.from_dict(options)
    if isinstance(source, Series | Lineage):
        return [_measured("colony", "", source, settings)]
    film = FilmOptions.from_dict({"interval": interval, "start": start, "every": every})
    paths = _paths_in(source)
    dataset = [specimen for specimen in load_dataset(paths, chosen, Progress(), film=film) if specimen.is_tree]
    if not dataset:
        raise InputError(
            f"{paths[0]} holds no colony at several times; "
            "give the interval between its frames, or list them in a table of image, colony and time_h"
        )
    return [measure_growth(specimen, settings) for specimen in dataset]


def _paths_in(source: object) -> list[Path]:
    named = listed(source)
    if not named or not all(isinstance(name, str | os.PathLike) for name in named):
        raise InputError("the source is no path or list of paths; give a film, an experiment table or a lineage")
    paths = [Path(name) for name in named]
    for path in paths:
        if not is_present(path):
            raise InputError(f"{path}: no such file; give a film, an experiment table or a lineage")
    return paths


def measure_growth(
    specimen: Specimen, settings: GrowthSettings, progress: Progress | None = None, on_frame: OnFrame | None = None
) -> SeriesMeasurement:
    """Measure a specimen that `is_tree`. `on_frame` sees each of its frames with its mask."""
    loaded = load_growth(specimen, progress, on_frame)
    found = _measured(specimen.name, specimen.condition, loaded.colony, settings)
    warnings = (*loaded.warnings, *found.warnings)
    doubts = tuple(dict.fromkeys((*loaded.doubts, *found.doubts)))
    return replace(found, warnings=warnings, synthetic=loaded.synthetic, doubts=doubts, views=loaded.views)


def _measured(name: str, condition: str, colony: Series | Lineage, settings: GrowthSettings) -> SeriesMeasurement:
    if isinstance(colony, Lineage):
        series, lineage = None, colony
        curves = None if lineage.time is None else growth_curves(lineage)
    else:
        series, lineage = colony, trace_series(colony.coarsened())
        record = {"start_time": record_start(series, lineage), "end_time": float(series.times[-1])}
        settings = settings.model_copy(update=record)
        curves = replace(growth_curves(lineage, series.times), area=series.areas)
    settings = settings.suited_to(lineage)
    rules, counts = growth_rules(lineage, settings), branch_counts(lineage, settings)
    kinetics = kinetics_of(_whole_colony(colony, curves))
    found = SeriesMeasurement(
        name, condition, lineage, series, rules, settings, curves, branch_counts=counts, kinetics=kinetics
    )
    disagreements = [] if series is None else tracing_doubts(series, lineage)
    doubts = tuple(f"{found.title}: {doubt}" for doubt in disagreements)
    notes = (f"{found.title}: {caution}" for caution in _cautions(found))
    return replace(found, warnings=(*doubts, *notes), doubts=doubts)


def _whole_colony(colony: Series | Lineage, curves: GrowthCurves | None) -> GrowthCurves | None:
    """Return the curves with the radius of the whole colony, which includes any inoculum and counts from its centre."""
    if curves is None:
        return None
    if isinstance(colony, Series):
        return replace(curves, radius=colony.radii)
    return growth_curves(replace(colony, xy=colony.xy - [colony.centre.real, colony.centre.imag]))


def _cautions(found: SeriesMeasurement) -> Iterator[str]:
    """Yield the reasons why the growth rules may be missing or wrong."""
    if found.lineage.time is None:
        yield NO_TIMES
    else:
        yield from _cautions_of_timing(found)
    if warning := handful_warning(found.branch_counts):
        yield warning


def _cautions_of_timing(found: SeriesMeasurement) -> Iterator[str]:
    branches = branches_of(found.lineage, found.settings)
    is_fork = branches.fork >= 0
    if found.series is not None and len(found.series) < FEWEST_FRAMES:
        yield f"with {len(found.series)} frames, speeds and delays are guesses; add frames in between"
    if found.series is not None and found.series.times[0] == 0 and (branches.start_time[is_fork] < 0).any():
        began = branches.start_time.min()
        yield (
            f"it already has forks at 0 h, so its growth is traced back to {began:.3g} h; "
            "no growth rule depends on the zero"
        )
    if is_fork.sum() < HANDFUL:
        forks = is_fork.sum()
        yield f"the growth rules of branching need {HANDFUL} forks, and it has {forks}; rely on the growth curves"
