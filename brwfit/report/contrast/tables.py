"""A contrast's results are laid out here as tidy tables."""

from collections.abc import Iterable, Iterator

from brwfit.inference.contrast.results import ContrastSummary
from brwfit.inference.results import Row
from brwfit.report.contrast.overview import Overview
from brwfit.study.contrast.record import ContrastRecord

TABLES = ("tests", "effects", "parameters", "growth", "colonies", "overview", "planning")


def table_rows(record: ContrastRecord, summary: ContrastSummary) -> dict[str, list[Row]]:
    """Return the rows of each of `TABLES`."""
    contrasts = summary.contrasts.items()
    effects = [
        {"condition": name, "observable": label, **effect.model_dump()}
        for name, found in contrasts
        for label, effect in found.effects.items()
    ]
    growth = [
        {"condition": name, "rule": rule, **effect.model_dump(exclude={"family"})}
        for name, found in contrasts
        for rule, effect in found.growth.items()
    ]
    rows: tuple[Iterable[Row], ...] = (_tests(summary), effects, _parameters(summary), growth, _colonies(record))
    rows += (Overview(record, summary).mean_rows(), _planning(summary))
    return dict(zip(TABLES, map(list, rows), strict=True))


def _tests(summary: ContrastSummary) -> Iterator[Row]:
    ranks = {name: rank for rank, name in enumerate(summary.ranked(), 1)}
    for name, found in summary.contrasts.items():
        row = {"condition": name, "reference": summary.reference, "reference_colonies": summary.reference_colonies}
        row |= found.model_dump(include={"colonies", "p_value", "p_adjusted", "colonies_needed"})
        row |= {"differs": " | ".join(found.differs), "warnings": " | ".join(found.warnings)}
        row |= {"rank": ranks[name], "hit": found.is_hit}
        yield row | found.model_dump(include={"q_value", "test", "p_moderated"})


def _planning(summary: ContrastSummary) -> Iterator[Row]:
    for label, found in summary.planning.items():
        row = {"observable": label, "unit": found.unit, "reference": found.reference}
        yield from (row | {"colonies": count, "detectable_rise": rise} for count, rise in found.rises.items())


def _parameters(summary: ContrastSummary) -> Iterator[Row]:
    for name, found in summary.contrasts.items():
        for rank, explanation in enumerate(found.explanations, 1):
            row = {"condition": name, "explanation": rank, **explanation.model_dump(exclude={"changes"})}
            yield from (row | change.model_dump(exclude={"meaning"}) for change in explanation.changes)


def _colonies(record: ContrastRecord) -> Iterator[Row]:
    for condition in record.conditions:
        for colony in condition.colonies:
            row = {"condition": condition.name, "colony": colony.name, "synthetic": colony.synthetic}
            for kind, numbers in (("observable", colony.numbers), ("growth rule", colony.rules)):
                yield from (row | {"kind": kind, "name": name, "value": value} for name, value in numbers.items())
