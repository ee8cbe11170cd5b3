"""This module chooses the few measures that a contrast shows first, and gives them plain words and units."""

from collections.abc import Mapping, Sequence

import numpy as np

from brwfit.assays.shape.sizes import SIZE_FAMILY
from brwfit.common.arrays import Array
from brwfit.inference.contrast.groups import Group
from brwfit.inference.contrast.results import ContrastSummary, Effect
from brwfit.observables.sets import ObservableSet
from brwfit.report.measure import Measure

MOST_MEASURES = 4
_SMALLEST_CHANCE = 0.0001
_NEAR_COPY = 0.8  # From this correlation between replicates on, two measures say the same.
# Of two measures that differ about as much, the plainer is shown: a size first, and one part of a profile last.
_PREFERENCE_OF_SIZE, _PREFERENCE_OF_PART = 1.5, 0.7
_AREAS = ("area_um2", "area_px", "share_of_dish")  # The first that the colonies have is always shown.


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

    The hits choose in turn, or else all conditions do, so that one strong mutant does not take every place. Without
    replicates no difference has a scale. The sizes then come first, and the rest go by their usual spread.
    """
    labels, owners = observables.labels, observables.owners
    rows = [np.ma.masked_invalid(group.comparable(observables)) for group in groups]
    values = np.ma.vstack(rows)
    residuals = np.ma.vstack([each - each.mean(axis=0) for each in rows]).filled(0)
    centred = (values - values.mean(axis=0)).filled(0)
    is_size = np.array([owner.family == SIZE_FAMILY for owner in owners])
    compared = {label for group in groups[1:] for label in summary.contrasts[group.name].effects}
    areas = [labels.index(label) for label in _AREAS if label in compared]
    chosen = areas[:1]

    def is_new(column: int) -> bool:
        if labels[column] not in compared or column in areas or any(owners[each] is owners[column] for each in chosen):
            return False
        # Sizes are also near-copies if the conditions move them together, as they mostly do the area and the radius.
        sizes = [each for each in chosen if is_size[each] and is_size[column]] if residuals.any() else []
        return not (_is_near_copy(residuals, column, chosen) or _is_near_copy(centred, column, sizes))

    names = [group.name for group in groups[1:]]
    choosing = [name for name in summary.hits if name in names] or [name for name in summary.ranked() if name in names]
    effects = [summary.contrasts[name].effects for name in choosing]
    clear = [{label: effect for label, effect in each.items() if effect.significant} for each in effects]
    # Clear effects have their turns before any other.
    turns = [_by_effect(each, observables) for each in (*clear * MOST_MEASURES, *effects * MOST_MEASURES)]
    if not any(turns):
        spans = (values.ptp(axis=0) / np.ma.masked_invalid(observables.typical)).filled(0)
        turns = [np.argsort(-np.where(is_size, np.inf, spans), kind="stable").tolist()] * MOST_MEASURES
    for columns in turns:
        if len(chosen) < MOST_MEASURES and (column := next(filter(is_new, columns), None)) is not None:
            chosen.append(column)
    return [labels[column] for column in chosen]


def _by_effect(effects: Mapping[str, Effect], observables: ObservableSet) -> list[int]:
    """Order the columns that have an effect size by that size and their plainness, the best first."""
    scores = {}
    for column, (label, owner) in enumerate(zip(observables.labels, observables.owners, strict=True)):
        if label in effects and (size := effects[label].effect_size) is not None:
            plainness = _PREFERENCE_OF_SIZE if owner.family == SIZE_FAMILY else _PREFERENCE_OF_PART ** (owner.size > 1)
            scores[column] = abs(size) * plainness
    return sorted(scores, key=lambda column: -scores[column])


def _is_near_copy(deviations: Array, column: int, others: list[int]) -> bool:
    lengths = np.linalg.norm(deviations[:, [column, *others]], axis=0)
    return bool((np.abs(deviations[:, column] @ deviations[:, others]) > _NEAR_COPY * lengths[0] * lengths[1:]).any())
