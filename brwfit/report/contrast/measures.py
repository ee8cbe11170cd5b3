"""This module chooses the few measures that a contrast shows first, and gives them plain words and units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brwfit.assays.shape.sizes import SIZE_FAMILY
from brwfit.common.arrays import Array
from brwfit.inference.contrast.groups import Group
from brwfit.inference.contrast.results import ContrastSummary
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.shape.sizes import size_columns
from brwfit.report.numbers import span_text

MOST_MEASURES = 4
_SMALLEST_CHANCE = 0.0001
_NEAR_COPY = 0.8  # From this correlation between replicates on, two measures say the same.
# Of two measures that differ about as much, the plainer is shown: a size first, and one part of a profile last.
_PREFERENCE_OF_SIZE, _PREFERENCE_OF_PART = 1.5, 0.7
_AREAS = ("area_um2", "area_px", "share_of_dish")  # The first that the colonies have is always shown.
_SIZES = {column.source: column for in_mm in (True, False) for column in size_columns(in_mm)}
_UNITS = {"count": "", "radii": "colony radii", "degrees": "°", "share of area": ""}
# The other observables' names are plain as they are.
_WORDS = {
    "box_dimension": "fractal dimension",
    "boundary_dimension": "outline's fractal dimension",
    "fine_boundary_dimension": "outline's raggedness",
    "lacunarity": "patchiness",
    "perimeter": "outline's length",
    "tortuosity": "winding of branches",
    "bend": "bend of branches",
    "branch_width_profile": "branch width",
    "gap_width_profile": "gap width",
    "radial_profile": "cover of a ring",
    "fringe_fill": "cover of the fringe",
    "fringe_sholl": "branches on a circle",
    "roughness": "unevenness of reach",
    "angular_spectrum": "lobing",
}


@dataclass(frozen=True)
class Measure:
    """This is one compared number as a reader meets it. `factor` takes its natural units to `unit`."""

    label: str
    words: str
    unit: str
    factor: float
    definition: str

    @classmethod
    def of(cls, label: str, record: ObservableRecord) -> "Measure":
        if record.family == SIZE_FAMILY:
            size = _SIZES[label]
            unit, factor = ("%", 100.0) if label == "share_of_dish" else (size.unit, size.factor)
            return cls(label, size.label, unit, factor, record.definition)
        name = record.name.rpartition(".")[2]  # A series has its final shape under a prefix.
        words = _WORDS.get(name, name.replace("_", " "))
        words = words if name == record.name else f"final {words}"
        if record.size > 1:
            words += f", {record.labels.index(label) + 1} of {record.size}"
        return cls(label, words, _UNITS.get(record.unit, record.unit), 1.0, record.definition)

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def text(self, value: float | None, with_unit: bool = False) -> str:
        """Write a value that is in natural units."""
        if value is None:
            return "none"
        return span_text([value * self.factor], self.unit if with_unit else "").replace("-", "−")


def chance_text(chance: float | None, symbol: str = "") -> str:
    """Write a p-value or a q-value, after its `symbol` if one is given. No test is exact far out in its tail."""
    if chance is None:
        return ""
    if chance < _SMALLEST_CHANCE:
        return f"{symbol} < {_SMALLEST_CHANCE}".strip()
    return f"{symbol} = {chance:.2g}" if symbol else f"{chance:.2g}"


def measures_of(observables: ObservableSet) -> dict[str, Measure]:
    return {
        label: Measure.of(label, owner) for label, owner in zip(observables.labels, observables.owners, strict=True)
    }


def most_telling(summary: ContrastSummary, groups: Sequence[Group], observables: ObservableSet) -> list[str]:
    """Return the labels of the area, and of the numbers in which these conditions differ most from the first.

    Without replicates no difference has a scale. The sizes then come first, and the rest go by their usual spread.
    """
    effects = [summary.contrasts[group.name].effects for group in groups[1:]]
    compared = np.array([any(label in each for each in effects) for label in observables.labels])
    sizes = [[getattr(each.get(label), "effect_size", None) or 0 for label in observables.labels] for each in effects]
    scores = np.linalg.norm(sizes, axis=0)
    rows = [np.ma.masked_invalid(group.comparable(observables)) for group in groups]
    is_size = np.array([owner.family == SIZE_FAMILY for owner in observables.owners])
    if has_replicates := scores.any():
        is_part = np.array([owner.size > 1 for owner in observables.owners])
        scores = scores * np.select([is_size, is_part], [_PREFERENCE_OF_SIZE, _PREFERENCE_OF_PART], 1)
    else:
        spans = np.ma.vstack(rows).ptp(axis=0) / np.ma.masked_invalid(observables.typical)
        scores = np.where(is_size, np.inf, spans.filled(0))
        compared |= is_size & (np.ma.vstack(rows).count(axis=0) > 0)
    residuals = np.ma.vstack([each - each.mean(axis=0) for each in rows]).filled(0)
    order = [column for column in np.argsort(-scores, kind="stable") if compared[column]]
    areas = [column for label in _AREAS for column in order if observables.labels[column] == label]
    chosen = areas[:1]
    for column in order:
        owner = observables.owners[column]
        is_new = column not in areas and all(observables.owners[other] is not owner for other in chosen)
        if is_new and not (has_replicates and _is_near_copy(residuals, column, chosen)):
            chosen.append(column)
        if len(chosen) == MOST_MEASURES:
            break
    return [observables.labels[column] for column in chosen]


def _is_near_copy(residuals: Array, column: int, others: list[int]) -> bool:
    lengths = np.linalg.norm(residuals[:, [column, *others]], axis=0)
    return bool((np.abs(residuals[:, column] @ residuals[:, others]) > _NEAR_COPY * lengths[0] * lengths[1:]).any())
