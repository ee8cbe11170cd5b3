"""Each condition against the reference, from the measurements alone."""

import math
from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.contrast_confounds import confounds
from brwfit.inference.contrast_shape import COLONIES_NEEDED, can_test, holm, permutation_p, shift_of
from brwfit.observables.growth import GROWTH_RULES
from brwfit.observables.sets import ObservableSet
from brwfit.study.contrast_record import ContrastRecord, MeasuredCondition
from brwfit.study.contrast_results import ConditionContrast, ContrastSummary, Effect, GrowthEffect

# The least spread between colonies of a rule's logarithm, or of a share. Frames round delays to the same few values.
_RULE_FLOOR = 0.01
_LARGEST_LOG = 50.0  # Two colonies a condition give intervals too wide for a float.
_DIGITS = 4


def compare_shapes(record: ContrastRecord) -> ContrastSummary:
    reference, *others = record.conditions
    contrasts = {condition.name: _contrast(record, reference, condition) for condition in others}
    tested = {name: found.p_value for name, found in contrasts.items() if found.p_value is not None}
    for name, adjusted in zip(tested, holm(list(tested.values())), strict=True):
        contrasts[name] = contrasts[name].replace(p_adjusted=rounded(adjusted))
    return ContrastSummary(
        reference=reference.name,
        reference_colonies=len(reference),
        synthetic=any(colony.synthetic for condition in record.conditions for colony in condition.colonies),
        contrasts=contrasts,
    )


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _contrast(record: ContrastRecord, reference: MeasuredCondition, condition: MeasuredCondition) -> ConditionContrast:
    observables = record.shared_by(reference, condition)
    first, second = reference.comparable(observables), condition.comparable(observables)
    weights = record.weights_of(observables)
    p_value = None
    if can_test(len(first), len(second)):
        rng = np.random.default_rng(record.seed)
        p_value = rounded(permutation_p(first, second, np.nan_to_num(observables.floor), weights, rng))
    return ConditionContrast(
        colonies=len(condition),
        p_value=p_value,
        colonies_needed=COLONIES_NEEDED if p_value is None else None,
        effects=_effects(first, second, observables, np.flatnonzero(weights).tolist()),
        growth=_growth(reference, condition, record.units) if record.units else {},
        warnings=confounds(reference, condition),
    )


def _effects(first: Array, second: Array, observables: ObservableSet, columns: list[int]) -> dict[str, Effect]:
    floors = np.nan_to_num(observables.floor)
    effects = {}
    for column in columns:
        owner = observables.owners[column]
        fields = _fields(first[:, column], second[:, column], floors[column], len(columns), _natural(owner.log_offset))
        effects[observables.labels[column]] = Effect(family=owner.family, unit=owner.unit, **fields)
    return effects


def _growth(
    reference: MeasuredCondition, condition: MeasuredCondition, units: tuple[str, str]
) -> dict[str, GrowthEffect]:
    """Of the rules that both conditions show, from the colonies that show them."""
    readings = {name: (_readings(reference, name), _readings(condition, name)) for name in GROWTH_RULES}
    readings = {name: pair for name, pair in readings.items() if all(map(len, pair))}
    effects = {}
    for name, (first, second) in readings.items():
        rule = GROWTH_RULES[name]
        is_log = rule.scale == "positive" and min(first.min(), second.min()) > 0
        floor = _RULE_FLOOR if is_log or rule.scale == "share" else 0.0
        if is_log:
            first, second = np.log(first), np.log(second)
        fields = _fields(first, second, floor, len(readings), _natural(0 if is_log else None))
        if is_log:
            fields["ratio"] = rounded(math.exp(second.mean() - first.mean()))
        if is_log and (shift := shift_of(first, second, floor, len(readings))):
            fields["ratio_low"], fields["ratio_high"] = (rounded(_natural(0)(end)) for end in shift.difference[1:])
        effects[name] = GrowthEffect(family="growth rules", unit=rule.unit(*units), **fields)
    return effects


def _readings(condition: MeasuredCondition, rule: str) -> Array:
    return np.array([colony.rules[rule] for colony in condition.colonies if rule in colony.rules])


def _natural(log_offset: float | None) -> Callable[[float], float]:
    """From the scale on which a number is compared to its own."""
    if log_offset is None:
        return float
    return lambda value: math.exp(min(value, _LARGEST_LOG)) - log_offset


def _fields(first: Array, second: Array, floor: float, comparisons: int, natural: Callable[[float], float]) -> dict:
    """The numbers of an `Effect`."""
    start = float(first.mean())
    reference, value = natural(start), natural(float(second.mean()))
    fields = {"reference": reference, "value": value, "difference": value - reference}
    shift = shift_of(first, second, floor, comparisons)
    if shift:
        fields["low"], fields["high"] = (natural(start + end) - reference for end in shift.difference[1:])
        fields["effect_size"], fields["effect_low"], fields["effect_high"] = shift.standardised
    return {name: rounded(number) for name, number in fields.items()} | {
        "significant": bool(shift and shift.excludes_zero)
    }
