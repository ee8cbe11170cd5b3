"""This module puts growth rules and forecasts into words, for the report and the terminal alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from brwfit.inference.forecast import Forecast
from brwfit.inference.growth import GrowthEstimate
from brwfit.observables.tree.rules import GROWTH_RULES, handful_text
from brwfit.report.numbers import span_text

_FEWEST_FINDINGS = 3


@dataclass(frozen=True)
class GrowthLine:
    """This holds one rule as text. A value that is not `determined` is never shown as a number."""

    title: str
    meaning: str
    main: bool
    determined: bool
    value: str
    interval: str
    direct: str


def growth_lines(growth: Mapping[str, GrowthEstimate]) -> list[GrowthLine]:
    """Return a line for each rule. Where few main rules are determined, the other determined ones join them."""
    lines = [_line(name, estimate) for name, estimate in growth.items() if name in GROWTH_RULES]
    if sum(line.main and line.determined for line in lines) >= _FEWEST_FINDINGS:
        return lines
    return [replace(line, main=line.main or line.determined) for line in lines]


def forecast_text(forecast: Forecast, unit: str) -> str:
    def errors(method: str) -> str:
        return f"{forecast.length.error(method):+.0%} and {forecast.tips.error(method):+.0%}"

    return (
        f"Forecast from {forecast.fitted_until:g} to {forecast.time:g} {unit}, which the fit did not see: the model's "
        f"total length and number of tips are off by {errors('predicted')} (medians over the colonies). Carrying on "
        f"the last interval's growth is off by {errors('exponential')} if exponentially, and {errors('linear')} if "
        "linearly."
    )


def _line(name: str, estimate: GrowthEstimate) -> GrowthLine:
    rule, unit = GROWTH_RULES[name], estimate.unit
    if estimate.value is None:
        value = "none seen" if estimate.direct is None else "too few branches"
    elif estimate.low is None:
        value = "too few trials"
    else:
        value = span_text([estimate.value], unit) if estimate.determined else "not determined"
    few = handful_text(estimate.direct_branches)
    basis = f" (from {few})" if few else ""
    return GrowthLine(
        title=name.replace("_", " "),
        meaning=rule.definition,
        main=rule.main,
        determined=estimate.determined,
        value=value,
        interval=span_text([end for end in (estimate.low, estimate.high) if end is not None], unit),
        direct=span_text(estimate.direct_readings, unit) + basis,
    )
