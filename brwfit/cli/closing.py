"""A search ends by printing its verdicts, its findings and the commands to run next."""

from collections.abc import Sequence
from pathlib import Path

from brwfit.cli.output import print_labelled, print_paragraphs, print_table, printable
from brwfit.cli.terminal import brwfit_command
from brwfit.common.user_code.loading import load, names_a_file
from brwfit.report.cues.text import Wording
from brwfit.report.doubts import doubt_lines
from brwfit.report.findings import Findings, findings_of
from brwfit.report.numbers import first_and_more
from brwfit.report.presentation import Finding
from brwfit.report.presentations import presentation_of
from brwfit.report.weights import RANGE_HEADING, weights_tables
from brwfit.study.folder import StudyFolder
from brwfit.study.results import Summary


def print_closing_lines(path: Path, models: Sequence[str], observables: Sequence[str]) -> None:
    """Print a study's results. `models` and `observables` are as typed, for the commands that need them."""
    folder = StudyFolder(path)
    summary = folder.summary()
    findings = findings_of(folder, summary)
    ranked = {name: summary.models[name] for name in summary.ranking}
    print_paragraphs([findings.given], f"Fitted to {first_and_more(summary.targets)}")
    if doubts := doubt_lines(summary.doubts):
        print_paragraphs(doubts[1:], doubts[0])
    for name, model in ranked.items():
        print_paragraphs([model.verdict.text], f"The {name} model")
    rows, paragraph = presentation_of(folder).terminal_table(ranked[summary.best_model])
    if rows:
        print_table(rows)
    print_paragraphs([paragraph])
    if summary.steering:
        wording = Wording(summary.steering)
        print_paragraphs([*wording.headlines(), wording.caution()], "What steers the tips")
    _print_findings(findings)
    for table in weights_tables(summary):
        print(printable(table.heading))
        print_table([("", "best", RANGE_HEADING, ""), *_rows(table.shares + table.variances)])
        print_paragraphs([table.note])
    distances = [
        f"{name} model: distance {model.distance:.3f} +- {model.distance_error:.3f} on new runs"
        for name, model in ranked.items()
    ]
    print_paragraphs(distances, "To compare models of these colonies (lower is closer)")
    if not summary.complete:
        print_paragraphs(["The time ran out before the last trial; run the same command again to resume."])
    next_steps = {
        "Parameters": folder.best_file(),
        "Report": folder.report.resolve().as_uri(),
        "Dashboard": brwfit_command("dashboard", path),
        "Intervals": brwfit_command("posterior", path, *_own_code(summary, models, observables)),
    }
    print_labelled(next_steps)


def _print_findings(findings: Findings) -> None:
    tables = {"Measured, with no model": findings.measured, "Determined parameters": findings.constrained}
    for heading, found in tables.items():
        if found:
            has_intervals = any(finding.interval for finding in found)
            print_table([(heading, "", "90% interval" if has_intervals else "", ""), *_rows(found)])
    print_paragraphs(findings.learned, "Learned")
    print_paragraphs(findings.not_learned, "Not learned")
    print_paragraphs(findings.advice, "Photograph next")


def _rows(found: Sequence[Finding]) -> list[tuple[str, ...]]:
    return [(f"  {finding.title}", finding.value, finding.interval, finding.meaning) for finding in found]


def _own_code(summary: Summary, models: Sequence[str], observables: Sequence[str]) -> list[str]:
    best = [typed for typed in models if names_a_file(typed) and load(typed).name == summary.best_model]
    return [f"--model={typed}" for typed in best] + [f"--observable={typed}" for typed in observables]
