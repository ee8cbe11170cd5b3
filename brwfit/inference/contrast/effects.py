"""This module says how far each number of a condition lies from the reference's, in its natural units."""

import math
from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.contrast.groups import Group
from brwfit.inference.contrast.results import Effect, GrowthEffect
from brwfit.inference.contrast.screen import Screen
from brwfit.inference.contrast.statistics import Shift, shift_of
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

Effects = dict[str, Effect]
Readings = dict[int, tuple[Array, Array]]  # By column: the values of the reference, and those of the condition.


def pair_effects(first: Array, second: Array, observables: ObservableSet, weights: Array, bounded: bool) -> Effects:
    """Compare two conditions by Welch's intervals. `first` and `second` have the shape (colonies, numbers)."""
    floors = np.nan_to_num(observables.floor)
    readings = _shown_by_both(first, second, weights)
    shifts = {column: shift_of(*pair, floors[column], len(readings)) for column, pair in readings.items()}
    return _effects(readings, shifts, observables, bounded)


def screen_effects(screen: Screen, condition: int) -> Effects:
    """Compare a condition with the reference by the screen's moderated intervals, within batches."""
    first, second = (screen.kept(number).comparable(screen.observables) for number in (0, condition))
    readings = _shown_by_both(first, second, screen.weights)
    shifts = {column: screen.shift(condition, column, len(readings)) for column in readings}
    if screen.batches.any():
        for column, (before, after) in readings.items():
            if shift := shifts[column]:
                readings[column] = before, after - after.mean() + before.mean() + shift.difference[0]
    return _effects(readings, shifts, screen.observables, bounded=True)


def _shown_by_both(first: Array, second: Array, weights: Array) -> Readings:
    """Return the weighted numbers that both conditions show, from the colonies that show them."""
    columns = np.flatnonzero((weights != 0) & np.isfinite(first).any(axis=0) & np.isfinite(second).any(axis=0)).tolist()
    return {column: (_known(first[:, column]), _known(second[:, column])) for column in columns}


def _known(values: Array) -> Array:
    return values[np.isfinite(values)]


def _effects(readings: Readings, shifts: dict[int, Shift | None], observables: ObservableSet, bounded: bool) -> Effects:
    effects = {}
    for column, (before, after) in readings.items():
        owner, floor = observables.owners[column], np.nan_to_num(observables.floor[column])
        fields = _effect_fields(before, after, floor, shifts[column], owner.scale, bounded)
        if bounded and owner.name.endswith("_dimension"):
            fields = _within_the_plane(fields)
        effects[observables.labels[column]] = Effect(family=owner.family, unit=owner.unit, **fields)
    return effects


def _within_the_plane(fields: dict) -> dict:
    """Cut the interval of a fractal dimension to what a flat shape can have."""
    lowest, highest = -fields["reference"], 2 - fields["reference"]
    ends = {side: fields[side] for side in ("low", "high") if side in fields}
    return fields | {side: rounded(min(max(end, lowest), highest)) for side, end in ends.items()}


def growth_effects(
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
        shift = shift_of(first, second, floor, len(readings))
        fields = _effect_fields(first, second, floor, shift, log() if is_log else PLAIN, bounded)
        if is_log:
            fields["ratio"] = rounded(math.exp(second.mean() - first.mean()))
        if is_log and shift:
            for side, end in zip(("low", "high"), shift.difference[1:], strict=True):
                fields[f"ratio_{side}"] = rounded(to_natural_units(log())(end)) if side in fields else None
        effects[name] = GrowthEffect(family="growth rules", unit=rule.unit_in(*units), **fields)
    return effects


def _readings(condition: Group, rule: str) -> Array:
    return np.array([colony.rules[rule] for colony in condition.colonies if rule in colony.rules])


def to_natural_units(scale: Scale) -> Callable[[float], float]:
    """Return the function that takes a number from the scale on which it is compared back to its natural units."""
    largest = math.inf if scale.kind == "plain" else _LARGEST_LOG
    return lambda value: float(scale.natural(min(value, largest)))


def _effect_fields(first: Array, second: Array, floor: float, shift: Shift | None, scale: Scale, bounded: bool) -> dict:
    """Return the numbers of an `Effect`. If `bounded`, an interval keeps to values that a colony could have."""
    natural = to_natural_units(scale)
    start = float(first.mean())
    reference, value = natural(start), natural(float(second.mean()))
    fields = {"reference": reference, "value": value, "difference": value - reference}
    if shift and math.isfinite(shift.difference[1]):
        largest = max(abs(natural(value)) for value in (*first, *second, start + floor))
        for side, end in zip(("low", "high"), shift.difference[1:], strict=True):
            limit = natural(start + end)
            if bounded and scale.kind == "log":
                limit = max(limit, 0)
            if not bounded or abs(limit) <= _LARGEST_END_RATIO * largest:
                fields[side] = limit - reference
    if shift:
        fields["effect_size"], fields["effect_low"], fields["effect_high"] = shift.standardised
    numbers = {name: rounded(number) for name, number in fields.items() if not math.isnan(number)}
    return numbers | {"significant": bool(shift and shift.excludes_zero)}
