"""A study's results as tidy CSV files."""

from collections.abc import Iterator
from typing import Any

from brwfit.common.files import csv_text, write_atomic
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult

Row = dict[str, Any]


def write_tables(folder: StudyFolder) -> None:
    models = folder.summary().models
    for table, rows_of in _TABLES.items():
        rows = [{"model": name, **row} for name, model in models.items() for row in rows_of(model)]
        if rows:
            text = csv_text(list(rows[0]), [list(row.values()) for row in rows])
            write_atomic(folder.path / "tables" / f"{table}.csv", text)


def _observables(model: ModelResult) -> Iterator[Row]:
    for label, check in model.verdict.observables.items():
        yield {"observable": label, **check.model_dump()}


def _parameters(model: ModelResult) -> Iterator[Row]:
    intervals = model.posterior.intervals if model.posterior else {}
    for name, value in model.parameters.items():
        low, high = intervals.get(name, (None, None))
        yield {"parameter": name, "value": value, "low_90": low, "high_90": high}


def _growth(model: ModelResult) -> Iterator[Row]:
    for name, rule in model.growth.items():
        row = {"rule": name, "value": rule.value, "low_90": rule.low, "high_90": rule.high, "unit": rule.unit}
        yield row | {"determined": rule.determined, "direct_reading": rule.direct, "branches": rule.direct_branches}


def _comparison(model: ModelResult) -> Iterator[Row]:
    for row in model.comparison.ranking if model.comparison else []:
        low, high = row.interval
        yield {"variant": row.variant, "distance": row.distance, "low_95": low, "high_95": high, "finding": row.finding}


_TABLES = {"observables": _observables, "parameters": _parameters, "growth": _growth, "comparison": _comparison}
