"""A study's results are written as tidy CSV files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from brwfit.common.files import csv_text, write_atomic
from brwfit.inference.results import Row
from brwfit.study.results import ModelResult, Summary


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """Write rows that all have the same columns."""
    write_atomic(path, csv_text(list(rows[0]), [list(row.values()) for row in rows]))


def write_tables(folder: Path, tables: Mapping[str, Sequence[Row]]) -> None:
    """Write each table into the folder's tables/. One without rows is removed, since an earlier one would mislead."""
    for name, rows in tables.items():
        path = folder / "tables" / f"{name}.csv"
        if rows:
            write_rows(path, rows)
        else:
            path.unlink(missing_ok=True)


def study_tables(summary: Summary) -> dict[str, list[Row]]:
    """Return the rows of each table of a study, by its name."""
    tables: dict[str, list[Row]] = {}
    for name, model in summary.models.items():
        of_model = {"observables": _observables(model), "parameters": _parameters(model), "growth": _growth(model)}
        of_model |= {analysis: section.rows() for analysis, section in model.sections().items()}
        for table, rows in of_model.items():
            tables.setdefault(table, []).extend({"model": name, **row} for row in rows)
    return tables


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
        row |= {"determined": rule.determined, "direct_reading": rule.direct, "branches": rule.direct_branches}
        yield row | {"fitted_model": rule.fitted}
