"""The last lines of a search."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from brwfit.cli.main import printable
from brwfit.cli.terminal import brwfit_command
from brwfit.common.user_code import load, names_a_file
from brwfit.report.growth_text import NO_TIMES, forecast_text, growth_lines
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Summary
from brwfit.study.timed_record import TimedRecord

_COLUMNS = 100


def print_closing_lines(path: Path, models: Sequence[str], observables: Sequence[str]) -> None:
    """`models` and `observables` are as they were typed, for the commands that need them again."""
    folder = StudyFolder(path)
    summary = folder.summary()
    first, *others = summary.targets
    print(printable(f"Fitted to {first} and {len(others)} more" if others else f"Fitted to {first}"))
    for name in summary.ranking:
        model = summary.models[name]
        print(f"\n{name} model: distance {model.distance:.3f} +- {model.distance_error:.3f} on fresh seeds")
        print(_indented(model.verdict.text))
        if name == summary.best_model and not model.growth:
            values = (f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in model.parameters.items())
            print(_indented("Best fit: " + " ".join(values)))
    best = summary.models[summary.best_model]
    if folder.timed:
        _print_growth(best, folder.timed)
    else:
        print(f"\n{textwrap.fill(NO_TIMES, _COLUMNS)}")
    if not summary.complete:
        print("\nThe time ran out before the last trial; run the same command again to resume.")
    print()
    print(printable(f"Parameters: {folder.best_file()}"))
    print(printable(f"Report:     {folder.report.resolve().as_uri()}"))
    print(printable(f"Dashboard:  {brwfit_command('dashboard', path)}"))
    print(printable(f"Intervals:  {brwfit_command('posterior', path, *_own_code(summary, models, observables))}"))


def _print_growth(model: ModelResult, timed: TimedRecord) -> None:
    rows = [("Growth rule", "fitted model", "90% interval", "read directly")]
    for line in growth_lines(model.growth):
        if line.main:
            rows.append((f"  {line.title}", line.value, line.interval, line.direct))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print(printable("   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()))
    if model.forecast:
        print(f"\n{textwrap.fill(forecast_text(model.forecast, timed), _COLUMNS)}")


def _own_code(summary: Summary, models: Sequence[str], observables: Sequence[str]) -> list[str]:
    best = [typed for typed in models if names_a_file(typed) and load(typed).name == summary.best_model]
    return [f"--model={typed}" for typed in best] + [f"--observable={typed}" for typed in observables]


def _indented(text: str) -> str:
    return textwrap.fill(text, _COLUMNS, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
