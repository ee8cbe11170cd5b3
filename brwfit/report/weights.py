"""The paper model's weights and variances are set out here, for the terminal and the report's first screen."""

from dataclasses import dataclass

from brwfit.inference.weights import ValueRange
from brwfit.model.params import FIELDS
from brwfit.report.presentation import Finding
from brwfit.study.results import ModelResult, Summary

RANGE_HEADING = "about as good"


@dataclass(frozen=True)
class WeightsTable:
    """This is one model's table. A row's `interval` is the range among trials that are about as good."""

    heading: str
    shares: list[Finding]
    variances: list[Finding]
    note: str


def weights_tables(summary: Summary) -> list[WeightsTable]:
    """Return a table for the paper's model, and for each that is built on it."""
    return [_table(name, model) for name, model in summary.models.items() if model.weights]


def _table(name: str, model: ModelResult) -> WeightsTable:
    found = model.weights
    assert found is not None
    note = (
        "A share says how much a steering rule counts, and a variance how widely tips turn by chance. "
        f"A range covers the fit and the {found.trials} of {model.trials} trials at a distance of "
        f"{found.worst_distance:.2f} or less. Where it is wide, the best value means little."
    )
    if model.verdict.reproduces is None:
        note += " The data cannot tell whether this model matches."
    elif not model.verdict.reproduces:
        note += " This model does not match, so the values describe only its nearest miss."
    return WeightsTable(
        heading=f"The {name} model's best weights, as shares, and variances",
        shares=[_row(rule, f"weights.{rule}", share, "{:.2f}") for rule, share in found.shares.items()],
        variances=[_row(key, key, variance, "{:.0f}°") for key, variance in found.variances.items()],
        note=note,
    )


def _row(title: str, parameter: str, found: ValueRange, form: str) -> Finding:
    meaning = FIELDS[parameter].description if parameter in FIELDS else None  # A user's steering rule has none.
    span = f"{form.format(found.low)} to {form.format(found.high)}"
    return Finding(title, form.format(found.value), span, meaning or "")
