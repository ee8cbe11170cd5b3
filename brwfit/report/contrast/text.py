"""This module puts a contrast into words, for the report and the terminal alike."""

from collections.abc import Mapping, Sequence

from brwfit.inference.contrast.results import (
    Change,
    ConditionContrast,
    ContrastSummary,
    Detectable,
    Effect,
    Explanation,
    GrowthEffect,
)
from brwfit.inference.contrast.statistics import FEWEST_REPLICATES, LEVEL
from brwfit.report.contrast.measures import chance_text
from brwfit.report.contrast.overview import MOST_SHOWN, Overview
from brwfit.report.cues.text import changes_text
from brwfit.report.growth.text import title_of
from brwfit.report.measure import Measure
from brwfit.report.numbers import short

_NO_REPLICATES = (
    "No model was fitted: without replicates, a changed parameter cannot be told from chance. The pictures and the "
    "measured values describe these colonies, and say nothing sure of their conditions."
)
_EFFECTS_NAMED = 3
_WELL_EXPLAINED = 0.7  # The share of the difference under which an explanation is called partial.


def findings(overview: Overview) -> list[tuple[list[str], list[str]]]:
    """Return conditions' names with the lines that are true of them. Those with the same lines go together."""
    summary = overview.summary
    names_by_lines: dict[tuple[str, ...], list[str]] = {}
    for name in dict.fromkeys([*summary.hits, *summary.contrasts]):
        found = summary.contrasts[name]
        lines = [screen_text(summary, found) if summary.is_screen else shape_text(summary, found)]
        if found.is_hit or not summary.is_screen:  # Among many conditions, some have a clear effect by chance.
            lines += [effects_text(found.effects, overview.every_measure), *growth_lines(found.growth)]
        lines.append(changes_text(found.cues or []))
        names_by_lines.setdefault(tuple(filter(None, lines + explanation_lines(summary, found))), []).append(name)
    return [(names, list(lines)) for lines, names in names_by_lines.items()]


def names_text(names: Sequence[str]) -> str:
    """List a few names, or count many."""
    return ", ".join(names) if len(names) <= MOST_SHOWN else f"{len(names)} conditions"


def hits_text(summary: ContrastSummary) -> str:
    """Count a screen's hits. The text is empty unless several conditions were tested."""
    tested = sum(found.q_value is not None for found in summary.contrasts.values())
    if tested < 2:
        return ""
    return f"Hits: {len(summary.hits)} of the {tested} conditions tested, at a false discovery rate of {LEVEL:.0%}."


def screen_text(summary: ContrastSummary, found: ConditionContrast) -> str:
    """Say whether a condition of a screen is a hit."""
    if found.is_hit:
        counts = f"{found.colonies} against {summary.reference_colonies}"
        return f"The colonies differ ({chance_text(found.q_value, 'q')}, {counts} colonies)."
    if found.q_value is not None:
        return f"No difference is shown (q is {LEVEL} or more). That does not show that there is none."
    if found.confounded:
        return "Not tested: its effect cannot be told from that of its batch."
    if found.colonies_needed is None:
        return "Not tested: so many batches leave too few replicates."
    return _too_few_text(summary, found)


def _too_few_text(summary: ContrastSummary, found: ConditionContrast) -> str:
    fewest = min(found.colonies, summary.reference_colonies)
    why = "One colony cannot show how much replicates vary. " if fewest == 1 else ""
    counts = f"{found.colonies} against {summary.reference_colonies}"
    is_among_tested = any(other.p_moderated is not None for other in summary.contrasts.values())
    needed = FEWEST_REPLICATES if is_among_tested else found.colonies_needed
    return f"Too few colonies to test ({counts}). {why}A test needs {needed} of each condition."


def shape_text(summary: ContrastSummary, found: ConditionContrast) -> str:
    """Say whether the shape differs, by the permutation test."""
    if found.p_value is None:
        return _too_few_text(summary, found)
    figures = f"p = {found.p_value:.2g}, {found.colonies} against {summary.reference_colonies} colonies"
    if not found.is_hit:
        return f"No difference is shown ({figures}). That does not show that there is none."
    if found.p_adjusted is not None and found.p_adjusted >= LEVEL:
        doubt = f"but not after correcting for the number of conditions (p = {found.p_adjusted:.2g})"
        return f"The colonies differ ({figures}), {doubt}."
    return f"The colonies differ ({figures})."


def effects_text(effects: Mapping[str, Effect], measures: Mapping[str, Measure]) -> str:
    """Name the observables that differ by themselves, largest first. The text is empty if none does."""
    clear = [(measures[label], effect) for label, effect in effects.items() if effect.significant]
    if not clear:
        return ""
    clear.sort(key=lambda pair: -abs(pair[1].effect_size or 0))
    named = [
        f"{measure.words}, from {measure.text(effect.reference)} to {measure.text(effect.value, with_unit=True)} "
        + f"({effect.effect_size:+.1f} SD)".replace("-", "−")
        for measure, effect in clear[:_EFFECTS_NAMED]
    ]
    rest = f"; and {len(clear) - len(named)} more" if len(clear) > len(named) else ""
    return f"Clear effects: {'; '.join(named)}{rest}."


def rise_text(measure: Measure, found: Detectable, colonies: int) -> str:
    """Write the rise that so many colonies would find, with its share of the reference if that is positive."""
    rise = found.rises[colonies]
    return f"+{measure.text(rise)}" + (f" ({rise / found.reference:.0%})" if 0 < rise < 10 * found.reference else "")


def explanation_lines(summary: ContrastSummary, found: ConditionContrast) -> list[str]:
    """Say which parameter changed. There are no lines where that was not asked, or nothing differs."""
    if not found.explanations:
        is_unexplained = summary.fit is not None and found.is_hit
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
            lines.append(f"{title_of(name).capitalize()} goes from {move}: {growth_change(rule)}.")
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


def no_fit_text(summary: ContrastSummary) -> str:
    """Say why no model was fitted, although one was asked for."""
    has_replicates = min(summary.reference_colonies, max(each.colonies for each in summary.contrasts.values())) > 1
    return "No model was fitted, since no condition is a hit." if has_replicates else _NO_REPLICATES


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
