"""A search ends by printing its verdicts, its findings and the commands to run next."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from brwfit.cli.main import printable
from brwfit.cli.terminal import brwfit_command
from brwfit.common.user_code.loading import load, names_a_file
from brwfit.report.cues.text import Wording
from brwfit.report.doubts import doubt_lines
from brwfit.report.findings import Findings, findings_of
from brwfit.report.presentations import presentation_of
from brwfit.report.weights import RANGE_HEADING, weights_tables
from brwfit.study.folder import StudyFolder
from brwfit.study.results import Summary

_COLUMNS = 100


def print_closing_lines(path: Path, models: Sequence[str], observables: Sequence[str]) -> None:
    """Print a study's results. `models` and `observables` are as typed, for the commands that need them."""
    folder = StudyFolder(path)
    summary = folder.summary()
    first, *others = summary.targets
    print(printable(f"Fitted to {first} and {len(others)} more" if others else f"Fitted to {first}"))
    findings = findings_of(folder, summary)
    print(findings.given)
    if doubts := doubt_lines(summary.doubts):
        heading, *causes = doubts
        print(f"\n{heading}", *(_indented(printable(cause)) for cause in causes), sep="\n")
    for name in summary.ranking:
        model = summary.models[name]
        print(f"\n{name} model: distance {model.distance:.3f} +- {model.distance_error:.3f} on fresh seeds")
        print(_indented(model.verdict.text))
    rows, paragraph = presentation_of(folder).terminal_table(summary.models[summary.best_model])
    if rows:
        _print_table(rows)
    if paragraph:
        print(f"\n{textwrap.fill(paragraph, _COLUMNS)}")
    if summary.steering:
        print("\nWhat steers the tips")
        wording = Wording(summary.steering)
        print(*map(_indented, filter(None, [*wording.headlines(), wording.caution()])), sep="\n")
    _print_findings(findings)
    for table in weights_tables(summary):
        found = [(f"  {row.title}", row.value, row.interval) for row in table.shares + table.variances]
        print(f"\n{table.heading}", end="")
        _print_table([("", "best", RANGE_HEADING), *found])
        print(_indented(table.note))
    if not summary.complete:
        print("\nThe time ran out before the last trial; run the same command again to resume.")
    print()
    print(printable(f"Parameters: {folder.best_file()}"))
    print(printable(f"Report:     {folder.report.resolve().as_uri()}"))
    print(printable(f"Dashboard:  {brwfit_command('dashboard', path)}"))
    print(printable(f"Intervals:  {brwfit_command('posterior', path, *_own_code(summary, models, observables))}"))


def _print_findings(findings: Findings) -> None:
    for heading, found in (("Measured, with no model", findings.measured), ("Constrained", findings.constrained)):
        if found:
            has_intervals = any(finding.interval for finding in found)
            header = (heading, "", "90% interval" if has_intervals else "")
            rows = [(f"  {finding.title}", finding.value, finding.interval) for finding in found]
            _print_table([header, *rows])
    sections = {"Learned": findings.learned, "Not learned": findings.not_learned, "Photograph next": findings.advice}
    for heading, sentences in sections.items():
        if sentences:
            print(f"\n{heading}", *(_indented(printable(sentence)) for sentence in sentences), sep="\n")


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print(printable("   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()))


def _own_code(summary: Summary, models: Sequence[str], observables: Sequence[str]) -> list[str]:
    best = [typed for typed in models if names_a_file(typed) and load(typed).name == summary.best_model]
    return [f"--model={typed}" for typed in best] + [f"--observable={typed}" for typed in observables]


def _indented(text: str) -> str:
    return textwrap.fill(text, _COLUMNS, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
