"""This module compares each condition with the reference, from the measurements alone.

A lone comparison has an exact permutation test, which needs no model of the noise. That test cannot allow for batches,
and with four colonies it cannot pass a correction for several conditions. So anything more is tested as a `Screen`.
"""

from itertools import compress

import numpy as np

from brwfit.inference.contrast.confounds import confounds, scale_warnings
from brwfit.inference.contrast.effects import growth_effects, pair_effects, screen_effects
from brwfit.inference.contrast.groups import Groups
from brwfit.inference.contrast.planning import detectable_rises
from brwfit.inference.contrast.results import ConditionContrast, ContrastSummary
from brwfit.inference.contrast.screen import Screen
from brwfit.inference.contrast.statistics import COLONIES_NEEDED, can_test, permutation_p
from brwfit.inference.corrections import corrected
from brwfit.inference.results import rounded

_MANY_CONDITIONS = 12  # Among so many, it is a surprise if most differ from the reference.


def compare_groups(groups: Groups) -> ContrastSummary:
    """Test each condition against the reference, and give the effect on each number."""
    reference, *others = groups.conditions
    screen = Screen(groups)
    is_screen = not groups.as_released and (len(others) > 1 or bool(screen.batches.any()))
    contrasts = {other.name: _contrast(screen, number, is_screen) for number, other in enumerate(others, 1)}
    p_adjusted = corrected({name: found.p_value for name, found in contrasts.items()}, "holm")
    deciding = {name: found.p_moderated if is_screen else found.p_value for name, found in contrasts.items()}
    q_values = corrected(deciding, "fdr_bh")
    for name, p_value in p_adjusted.items():
        contrasts[name] = contrasts[name].replace(p_adjusted=rounded(p_value))
    for name, q_value in q_values.items():
        contrasts[name] = contrasts[name].replace(q_value=rounded(q_value))
    summary = ContrastSummary(
        reference=reference.name,
        reference_colonies=len(reference),
        synthetic=any(colony.synthetic for condition in groups.conditions for colony in condition.colonies),
        contrasts=contrasts,
        reference_outliers=screen.outliers(0) if is_screen else [],
        planning=detectable_rises(screen),
    )
    hits = [name for name in summary.ranked() if summary.contrasts[name].is_hit]
    warnings = _screen_warnings(screen, len(hits)) if is_screen else []
    warnings += scale_warnings(groups.conditions) if groups.sizes_are_in_pixels else []
    return summary.replace(hits=hits, shared_warnings=warnings)


def condition_warnings(summary: ContrastSummary) -> list[str]:
    """Return the warnings about the conditions. One that is true of several names them all."""
    names_by_line: dict[str, list[str]] = {}
    for name, found in summary.contrasts.items():
        for line in found.warnings:
            names_by_line.setdefault(line, []).append(name)
    return [*summary.shared_warnings, *(f"in {', '.join(names)}, {line}" for line, names in names_by_line.items())]


def _contrast(screen: Screen, number: int, is_screen: bool) -> ConditionContrast:
    groups, bounded = screen.groups, not screen.groups.as_released
    reference, condition = groups.conditions[0], groups.conditions[number]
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
    found = ConditionContrast(
        colonies=len(condition),
        p_value=p_value,
        colonies_needed=COLONIES_NEEDED if p_value is None else None,
        effects={} if is_screen else pair_effects(first, second, observables, weights, bounded),
        growth=growth_effects(reference, condition, groups.units, bounded) if groups.units else {},
        untested=list(compress(observables.labels, ~is_complete & (weights > 0))),
        warnings=confounds(reference, condition, groups.sizes_are_in_pixels),
    )
    return _screened(found, screen, number) if is_screen else found


def _screened(found: ConditionContrast, screen: Screen, number: int) -> ConditionContrast:
    """Add the moderated test, and the effects that go with it."""
    p_value, effects = screen.p_value(number), screen_effects(screen, number)
    return found.replace(
        test="moderated",
        p_moderated=None if p_value is None else rounded(p_value),
        effects=effects,
        untested=[label for label in found.untested if label not in effects or effects[label].effect_low is None],
        confounded=screen.is_confounded(number),
        outliers=screen.outliers(number),
        warnings=found.warnings + screen.warnings(number),
    )


def _screen_warnings(screen: Screen, hits: int) -> list[str]:
    """Return the warnings that bear on every comparison."""
    reference, *others = conditions = screen.groups.conditions
    lines = [f"in {reference.name}, {line}" for line in screen.warnings(0)]
    unlabelled = [colony.name for condition in conditions for colony in condition.colonies if not colony.batch]
    if unlabelled and screen.batches.any():
        lines.append(
            f"{len(unlabelled)} colonies, such as {unlabelled[0]}, have no batch, and are taken as one batch of their "
            "own; fill in the column batch"
        )
    if screen.batches.any() and screen.groups.units:
        lines.append(
            "growth rules and cues are compared without regard to batches, so a batch's effect can pass for a "
            "condition's; trust them only if every batch has the conditions in the same proportions"
        )
    if len(others) >= _MANY_CONDITIONS and 2 * hits > len(others):
        lines.append(
            f"{hits} of {len(others)} conditions differ from {reference.name}, so it may be the odd one; "
            "see whether the heat map's rows are alike, and give another control as --reference"
        )
    return lines
