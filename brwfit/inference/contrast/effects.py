"""This module compares each condition with the reference, from the measurements alone."""

import math
from collections.abc import Callable
from itertools import compress

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.contrast.confounds import confounds
from brwfit.inference.contrast.groups import Group, Groups
from brwfit.inference.contrast.results import ConditionContrast, ContrastSummary, Effect, GrowthEffect
from brwfit.inference.contrast.statistics import COLONIES_NEEDED, can_test, permutation_p, shift_of
from brwfit.inference.results import rounded
from brwfit.observables.scales import PLAIN, Scale, log
from brwfit.observables.sets import ObservableSet
from brwfit.observables.tree.rules import GROWTH_RULES

# The least spread between colonies of a rule's logarithm, or of a share. Frames round delays to the same few values.
_RULE_FLOOR = 0.01
_LARGEST_LOG = 50.0  # Logarithms are cut to this, since two colonies a condition can give ends too large for a float.
# An interval's end is withheld if it is this many times the largest measurement. On a logarithmic scale, a few unlike
# colonies give ends that no colony could have, and that say only that there is no bound.
_LARGEST_END_RATIO = 10


def compare_groups(groups: Groups) -> ContrastSummary:
    """Test each condition against the reference, and give the effect on each number."""
    reference, *others = groups.conditions
    contrasts = {condition.name: _contrast(groups, reference, condition) for condition in others}
    tested = {name: found.p_value for name, found in contrasts.items() if found.p_value is not None}
    for name, adjusted in zip(tested, _holm(list(tested.values())), strict=True):
        contrasts[name] = contrasts[name].replace(p_adjusted=rounded(adjusted))
    return ContrastSummary(
        reference=reference.name,
        reference_colonies=len(reference),
        synthetic=any(colony.synthetic for condition in groups.conditions for colony in condition.colonies),
        contrasts=contrasts,
    )


def condition_warnings(summary: ContrastSummary) -> list[str]:
    return [f"in {name}, {warning}" for name, found in summary.contrasts.items() for warning in found.warnings]


def _holm(p_values: list[float]) -> list[float]:
    """Correct for the number of conditions by Holm's method."""
    if len(p_values) < 2:
        return p_values
    from statsmodels.stats.multitest import multipletests  # It is slow to load.

    return multipletests(p_values, method="holm")[1].tolist()


def _contrast(groups: Groups, reference: Group, condition: Group) -> ConditionContrast:
    observables = groups.shared_by(reference, condition)
    first, second = reference.comparable(observables), condition.comparable(observables)
    weights = groups.weights_of(observables)
    # The choice of numbers does not look at the conditions, so the test stays exact.
    is_complete = np.isfinite(np.vstack([first, second])).all(axis=0)
    p_value = None
    if can_test(len(first), len(second)):
        floors = np.nan_to_num(observables.floor)[is_complete]
        pair = first[:, is_complete], second[:, is_complete]
        p_value = rounded(permutation_p(*pair, floors, weights[is_complete], np.random.default_rng(groups.seed)))
    bounded = groups.bounded
    return ConditionContrast(
        colonies=len(condition),
        p_value=p_value,
        colonies_needed=COLONIES_NEEDED if p_value is None else None,
        effects=_effects(first, second, observables, np.flatnonzero(weights).tolist(), bounded),
        growth=_growth_effects(reference, condition, groups.units, bounded) if groups.units else {},
        untested=list(compress(observables.labels, ~is_complete & (weights > 0))),
        warnings=confounds(reference, condition),
    )


def _effects(
    first: Array, second: Array, observables: ObservableSet, columns: list[int], bounded: bool
) -> dict[str, Effect]:
    """Compare the numbers that both conditions show, from the colonies that show them."""
    floors = np.nan_to_num(observables.floor)
    readings = {column: [rows[np.isfinite(rows[:, column]), column] for rows in (first, second)] for column in columns}
    readings = {column: pair for column, pair in readings.items() if all(map(len, pair))}
    effects = {}
    for column, (before, after) in readings.items():
        owner = observables.owners[column]
        fields = _effect_fields(before, after, floors[column], len(readings), owner.scale, bounded)
        if bounded and owner.name.endswith("_dimension"):
            fields = _within_the_plane(fields)
        effects[observables.labels[column]] = Effect(family=owner.family, unit=owner.unit, **fields)
    return effects


def _within_the_plane(fields: dict) -> dict:
    """Cut the interval of a fractal dimension to what a flat shape can have."""
    lowest, highest = -fields["reference"], 2 - fields["reference"]
    ends = {side: fields[side] for side in ("low", "high") if side in fields}
    return fields | {side: rounded(min(max(end, lowest), highest)) for side, end in ends.items()}


def _growth_effects(
    reference: Group, condition: Group, units: tuple[str, str], bounded: bool
) -> dict[str, GrowthEffect]:
    """Compare the growth rules that both conditions show, from the colonies that show them."""
    readings = {name: (_readings(reference, name), _readings(condition, name)) for name in GROWTH_RULES}
    readings = {name: pair for name, pair in readings.items() if all(map(len, pair))}
    effects = {}
    for name, (first, second) in readings.items():
        rule = GROWTH_RULES[name]
        is_log = rule.domain == "positive" and min(first.min(), second.min()) > 0
        floor = _RULE_FLOOR if is_log or rule.domain == "share" else 0.0
        if is_log:
            first, second = np.log(first), np.log(second)
        fields = _effect_fields(first, second, floor, len(readings), log() if is_log else PLAIN, bounded)
        if is_log:
            fields["ratio"] = rounded(math.exp(second.mean() - first.mean()))
        if is_log and (shift := shift_of(first, second, floor, len(readings))):
            for side, end in zip(("low", "high"), shift.difference[1:], strict=True):
                fields[f"ratio_{side}"] = rounded(_to_natural_units(log())(end)) if side in fields else None
        effects[name] = GrowthEffect(family="growth rules", unit=rule.unit_in(*units), **fields)
    return effects


def _readings(condition: Group, rule: str) -> Array:
    return np.array([colony.rules[rule] for colony in condition.colonies if rule in colony.rules])


def _to_natural_units(scale: Scale) -> Callable[[float], float]:
    """Return the function that takes a number from the scale on which it is compared back to its natural units."""
    largest = math.inf if scale.kind == "plain" else _LARGEST_LOG
    return lambda value: float(scale.natural(min(value, largest)))


def _effect_fields(first: Array, second: Array, floor: float, comparisons: int, scale: Scale, bounded: bool) -> dict:
    """Return the numbers of an `Effect`. If `bounded`, an interval keeps to values that a colony could have."""
    natural = _to_natural_units(scale)
    start = float(first.mean())
    reference, value = natural(start), natural(float(second.mean()))
    fields = {"reference": reference, "value": value, "difference": value - reference}
    shift = shift_of(first, second, floor, comparisons)
    if shift:
        largest = max(abs(natural(value)) for value in (*first, *second, start + floor))
        for side, end in zip(("low", "high"), shift.difference[1:], strict=True):
            limit = natural(start + end)
            if bounded and scale.kind == "log":
                limit = max(limit, 0)
            if not bounded or abs(limit) <= _LARGEST_END_RATIO * largest:
                fields[side] = limit - reference
        fields["effect_size"], fields["effect_low"], fields["effect_high"] = shift.standardised
    numbers = {name: rounded(number) for name, number in fields.items()}
    return numbers | {"significant": bool(shift and shift.excludes_zero)}
