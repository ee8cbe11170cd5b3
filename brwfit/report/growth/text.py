"""This module puts growth rules and forecasts into words, for the report and the terminal alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import truediv
from statistics import fmean, median

from brwfit.inference.forecast import Forecast, ForecastSize
from brwfit.inference.growth import GrowthEstimate
from brwfit.observables.tree.rules import GROWTH_RULES, HANDFUL, handful_text
from brwfit.report.numbers import span_text

_FEWEST_FINDINGS = 3


@dataclass(frozen=True)
class GrowthLine:
    """This holds one rule as text. A value that is not `determined` is never shown as a number.

    It is `seen` if some target has such branches, and `well_supported` if those have more than a handful each.
    It is `stray` if the targets have too few of them to tell from errors of tracing.
    """

    title: str
    meaning: str
    main: bool
    determined: bool
    value: str
    interval: str
    direct: str
    seen: bool
    well_supported: bool
    stray: bool


def growth_lines(growth: Mapping[str, GrowthEstimate]) -> list[GrowthLine]:
    """Return a line for each rule, first those that rest on many branches, and among them the determined ones.

    Where few main rules are determined, the other determined ones join them. Where few are well supported, as in a
    colony of plain fingers, the others that are take the place of those that rest on a stray branch or two.
    """
    lines = [_line(name, estimate) for name, estimate in growth.items() if name in GROWTH_RULES]
    main = [line for line in lines if line.main]
    if sum(line.determined for line in main) < _FEWEST_FINDINGS:
        lines = [replace(line, main=line.main or line.determined) for line in lines]
    if sum(line.well_supported for line in main) < _FEWEST_FINDINGS:
        lines = [replace(line, main=line.well_supported or (line.main and not line.stray)) for line in lines]
    return sorted(lines, key=lambda line: (not line.well_supported, not line.determined))


def title_of(rule: str) -> str:
    """Return the words for a growth rule."""
    return rule.replace("founder", "primary branch").replace("_", " ")


def unseen_text(lines: Iterable[GrowthLine]) -> str:
    """Name in one sentence the rules for which no target has branches. It is empty if there are none."""
    unseen = ", ".join(line.title for line in lines if not line.seen)
    return f"Not seen: {unseen}." if unseen else ""


def open_rules(growth: Mapping[str, GrowthEstimate]) -> list[str]:
    """Return the titles of the main rules that were seen, but that the fit does not determine."""
    lines = [_line(name, estimate) for name, estimate in growth.items() if name in GROWTH_RULES]
    return [line.title for line in lines if line.main and line.seen and not line.determined]


def forecast_text(forecast: Forecast, unit: str) -> str:
    """Say how the forecast was made and how it fared, or what it expects where nothing later was recorded."""
    how = "growing each colony on" if forecast.method == "grown on" else "scaling runs that start from nothing"
    opening = f"Forecast from {forecast.fitted_until:g} to {forecast.time:g} {unit}, by {how}."
    return f"{opening} {_errors_text(forecast) if forecast.length.observed else _expectation_text(forecast)}"


def _errors_text(forecast: Forecast) -> str:
    def errors(method: str) -> str:
        return f"{forecast.length.error(method):+.0%} and {forecast.tips.error(method):+.0%}"

    count = len(forecast.length.observed)
    text = (
        f"Against the growth that the fit did not see, total length and number of tips are off by {errors('predicted')}"
        f"{' (medians over the colonies)' * (count > 1)}, and the 90% band holds {forecast.length.inside} and "
        f"{forecast.tips.inside} of {count}. Carrying on the last interval's growth is off by {errors('exponential')} "
        f"if exponentially, and {errors('linear')} if linearly."
    )
    if not forecast.map:
        return text
    return (
        f"{text} The map's Brier score is {fmean(forecast.map.brier):.3f}, and that of a steady widening of the "
        f"outline is {fmean(forecast.map.widening_brier):.3f}; lower is better."
    )


def _expectation_text(forecast: Forecast) -> str:
    def growth(size: ForecastSize) -> str:
        ends = (size.predicted, size.low, size.high)
        starts = [max(band.predicted[0], 1) for band in size.over_time]
        middle, low, high = (median(map(truediv, end, starts)) for end in ends)
        return f"{middle:.3g} (90% band: {low:.3g} to {high:.3g})"

    return (
        f"Total length is expected to grow by a factor of {growth(forecast.length)}, and the number of tips by "
        f"{growth(forecast.tips)}{', as medians over the colonies' * (len(forecast.length.predicted) > 1)}. "
        "The record ends sooner, so nothing tests this; --until tests a forecast on its last frames."
    )


def _line(name: str, estimate: GrowthEstimate) -> GrowthLine:
    rule, unit = GROWTH_RULES[name], estimate.unit
    few = handful_text(estimate.direct_branches)
    if estimate.direct is None:
        value = "none seen"
    elif few and estimate.low is None:
        value = "too few branches"
    elif estimate.low is None or estimate.value is None:
        value = "may be errors of tracing" if estimate.value is None else "no interval"
    else:
        value = span_text([estimate.value], unit) if estimate.determined else "not determined"
    basis = f" (from {few})" if few else ""
    seen, branches = estimate.direct is not None, estimate.direct_branches
    return GrowthLine(
        title=title_of(name),
        meaning=rule.definition,
        main=rule.main,
        determined=estimate.determined,
        value=value,
        interval=span_text([end for end in (estimate.low, estimate.high) if end is not None], unit),
        direct=span_text(estimate.direct_readings, unit) + basis,
        seen=seen,
        stray=seen and estimate.value is None,
        well_supported=seen and (branches is None or branches >= HANDFUL * len(estimate.direct_readings)),
    )
