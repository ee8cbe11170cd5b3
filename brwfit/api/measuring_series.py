"""This module measures how a colony grew, from a series of images or a traced lineage, with no fit."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brwfit.assays.growth.observers import record_start
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dataset import load_dataset
from brwfit.data.loaded import OnFrame
from brwfit.data.series import load_growth
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.series import Series
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.tracing import trace_series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.curves import GrowthCurves, growth_curves
from brwfit.observables.tree.rules import GROWTH_RULES, HANDFUL, branch_counts, growth_rules, handful_warning
from brwfit.observables.tree.settings import GrowthSettings

if TYPE_CHECKING:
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
    synthetic : bool
        Whether brwfit drew the images.
    branch_counts : dict of str to int
        The number of branches on which each rule rests. Sizes, and rules that were not seen, have none.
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

    def __repr__(self) -> str:
        return f"SeriesMeasurement({self.title!r}, {self.series or self.lineage!r})"

    @property
    def title(self) -> str:
        """Return the condition and the colony's name, as a heading shows them."""
        name = f"colony {self.name}" if self.name.isdecimal() else self.name
        title = ", ".join(filter(None, [self.condition, name]))
        return f"{title} (synthetic)" if self.synthetic else title

    def unit(self, rule: str) -> str:
        """Return the unit of a rule in `growth`."""
        unit = GROWTH_RULES[rule].unit_in(self.lineage.length_unit, self.lineage.time_unit)
        return unit.replace("/generations", "/generation")

    def picture(self) -> "Figure":
        """Draw the colony coloured by time of appearance."""
        from brwfit.report.growth.pictures import arrival_picture

        return arrival_picture(self.series or self.lineage, self.title)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, as `brwfit measure --json` prints them; NaN becomes None."""
        curves = self.curves.columns() if self.curves else {}
        return {
            "colony": self.name,
            "condition": self.condition,
            "synthetic": self.synthetic,
            "growth": {
                name: {
                    "value": None if math.isnan(value) else value,
                    "unit": self.unit(name),
                    "branches": self.branch_counts.get(name),
                }
                for name, value in self.growth.items()
            },
            "settings": self.settings.to_dict(),
            "curves": {name: values.tolist() for name, values in curves.items()},
            "warnings": list(self.warnings),
        }


def measure_series(
    source: str | os.PathLike[str] | Series | Lineage, *, split_window: float | None = None, **options: Any
) -> list[SeriesMeasurement]:
    """Trace the timed tree of each colony in a series of images, and read its growth rules and curves.

    Parameters
    ----------
    source : path, Series or Lineage
        An experiment table, a time-lapse TIFF, or a lineage file.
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
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: no such file; give an experiment table, a time-lapse TIFF or a lineage")
    dataset = [specimen for specimen in load_dataset([path], chosen, Progress()) if specimen.is_tree]
    if not dataset:
        raise InputError(f"{path} holds no colony at several times; list frames in a table of image, colony and time_h")
    return [measure_growth(specimen, settings) for specimen in dataset]


def measure_growth(
    specimen: Specimen, settings: GrowthSettings, progress: Progress | None = None, on_frame: OnFrame | None = None
) -> SeriesMeasurement:
    """Measure a specimen that `is_tree`. `on_frame` sees each of its frames as it was digitized."""
    loaded = load_growth(specimen, progress, on_frame)
    found = _measured(specimen.name, specimen.condition, loaded.colony, settings)
    return replace(found, warnings=(*loaded.warnings, *found.warnings), synthetic=loaded.synthetic)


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
    found = SeriesMeasurement(name, condition, lineage, series, rules, settings, curves, branch_counts=counts)
    return replace(found, warnings=tuple(f"{found.title}: {caution}" for caution in _cautions(found)))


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
        yield f"it already has forks at 0 h, so its growth is traced back to {began:.3g} h; no rule depends on the zero"
    if is_fork.sum() < HANDFUL:
        yield f"the rules of branching need {HANDFUL} forks, and it has {is_fork.sum()}; rely on the growth curves"
