"""This module puts a contrast into words, for the report and the terminal alike."""

from collections.abc import Mapping

from brwfit.inference.contrast.results import (
    Change,
    ConditionContrast,
    ContrastSummary,
    Effect,
    Explanation,
    GrowthEffect,
)
from brwfit.inference.contrast.statistics import LEVEL
from brwfit.report.numbers import short

NO_FIT = (
    "No model was fitted: without replicates, a changed rule cannot be told from chance. The pictures and the "
    "measured values describe these colonies, and say nothing sure of their conditions."
)
_EFFECTS_NAMED = 4
_WELL_EXPLAINED = 0.7  # The share of the difference under which an explanation is called partial.


def shapes_differ(found: ConditionContrast) -> bool | None:
    return None if found.p_value is None else found.p_value < LEVEL


def findings(summary: ContrastSummary) -> list[tuple[list[str], list[str]]]:
    """Return conditions' names with the lines that are true of them. Those with the same lines go together."""
    names_by_lines: dict[tuple[str, ...], list[str]] = {}
    for name, found in summary.contrasts.items():
        lines = [shape_text(summary, found), effects_text(found.effects), *growth_lines(found.growth)]
        names_by_lines.setdefault(tuple(filter(None, lines + rule_lines(summary, found))), []).append(name)
    return [(names, list(lines)) for lines, names in names_by_lines.items()]


def shape_text(summary: ContrastSummary, found: ConditionContrast) -> str:
    """Say whether the shape differs."""
    counts = f"{found.colonies} against {summary.reference_colonies}"
    if found.p_value is None:
        fewest = min(found.colonies, summary.reference_colonies)
        why = "One colony cannot show how much replicates vary. " if fewest == 1 else ""
        return f"Too few colonies to test ({counts}). {why}A test needs {found.colonies_needed} of each condition."
    figures = f"p = {found.p_value:.2g}, {counts} colonies"
    if not shapes_differ(found):
        return f"No difference is shown ({figures}). That does not show that there is none."
    if found.p_adjusted is not None and found.p_adjusted >= LEVEL:
        doubt = f"but not after correcting for the number of conditions (p = {found.p_adjusted:.2g})"
        return f"The colonies differ ({figures}), {doubt}."
    return f"The colonies differ ({figures})."


def effects_text(effects: Mapping[str, Effect]) -> str:
    """Name the observables that differ by themselves, largest first. The text is empty if none does."""
    clear = [(label, effect) for label, effect in effects.items() if effect.significant]
    if not clear:
        return ""
    clear.sort(key=lambda pair: -abs(pair[1].effect_size or 0))
    named = [f"{label} {effect.effect_size:+.1f}".replace("-", "−") for label, effect in clear[:_EFFECTS_NAMED]]
    rest = f", and {len(clear) - len(named)} more" if len(clear) > len(named) else ""
    return f"Clear effects, in standard deviations between replicates: {', '.join(named)}{rest}."


def rule_lines(summary: ContrastSummary, found: ConditionContrast) -> list[str]:
    """Say which rule changed. There are no lines where that was not asked, or nothing differs."""
    if not found.explanations:
        is_unexplained = summary.fit is not None and shapes_differ(found)
        return ["No change of a few parameters explains the difference."] if is_unexplained else []
    best, *others = found.explanations
    opening = "What changed, with 90% intervals" if found.differs else "A lead, which too few colonies cannot confirm"
    lines = [f"{opening}: {_explanation_text(best)}."]
    if best.explained < _WELL_EXPLAINED:
        lines.append(f"That accounts for only {best.explained:.0%} of the difference, so something else differs too.")
    return lines + [f"This fits about as well: {_explanation_text(other)}." for other in others]


def growth_lines(growth: Mapping[str, GrowthEffect]) -> list[str]:
    """Return a line for each growth rule that differs."""
    lines = []
    for name, rule in growth.items():
        if rule.significant:
            move = f"{short(rule.reference)} to {short(rule.value)} {rule.unit}".rstrip()
            lines.append(f"{name.replace('_', ' ').capitalize()} goes from {move}: {growth_change(rule)}.")
    return lines


def growth_change(rule: GrowthEffect) -> str:
    """Write a ratio where there is one, and else a difference, with its interval."""
    is_ratio = rule.ratio is not None
    low, high = (rule.ratio_low, rule.ratio_high) if is_ratio else (rule.low, rule.high)
    size = _size(rule.difference if rule.ratio is None else rule.ratio, is_ratio)
    return size if rule.effect_size is None else f"{size} ({interval_text(low, high)})"


def interval_text(low: float | None, high: float | None) -> str:
    """Put an interval in words. An end that is None has no useful bound."""
    if low is None:
        return "too wide to give" if high is None else f"up to {short(high)}"
    return f"{short(low)} or more" if high is None else f"{short(low)} to {short(high)}"


def fit_caution(summary: ContrastSummary) -> str:
    """Return a caution if the model fails to reproduce the reference, and otherwise an empty text."""
    if summary.fit is None or summary.fit.reproduces is not False:
        return ""
    return (
        f"The {summary.fit.model} model does not reproduce the reference, so its parameters only describe the "
        "difference. They are weak evidence of a mechanism."
    )


def change_text(change: Change) -> str:
    """Write a change's size and interval."""
    beyond = "; larger changes were not tried" if change.at_limit else ""
    return f"{_size(change.size, change.scale == 'ratio')} ({short(change.low)} to {short(change.high)}{beyond})"


def _size(size: float, is_ratio: bool) -> str:
    if is_ratio:
        return f"{short(size)} times"
    return f"+{short(size)}" if size > 0 else short(size)


def _explanation_text(explanation: Explanation) -> str:
    return "; and ".join(f"{c.parameter} is {c.direction}, {change_text(c)}" for c in explanation.changes)
