"""`brwfit contrast` says whether conditions differ, and which parameters explain the difference."""

import argparse
from pathlib import Path

from brwfit.cli import options as shared
from brwfit.cli.main import print_paragraphs, printable
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.study.settings import StudySettings

EXAMPLES = """\
examples:
  brwfit contrast yeast-50 yeast-500 --shape-only    bundled colonies; takes seconds
  brwfit contrast wild-type/ mutant/ --out results/mutant
  brwfit contrast wild-type/ mutant/ --interval 0.5  folders of videos, or of folders of frames
  brwfit contrast experiment.csv --out results/all   a table with the columns image, condition and perhaps batch

A test needs 4 colonies of each condition. Run the same command again to resume one that was stopped.
"""
_SETTINGS = ("trials", "seed", "frame", "until", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    meaning = "a table of all the conditions; or a folder, table, image, film or catalogue name for each"
    parser.add_argument("conditions", nargs="+", metavar="CONDITION", help=meaning)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the contrast's folder (default: one in results/)")
    parser.add_argument("--shape-only", action="store_true", help="compare the measurements, and fit no model")
    parser.add_argument("--reference", metavar="NAME", help="the condition to compare with (default: the first)")
    choices = f"{', '.join(DEFAULT_TRIALS)}, or FILE.py:NAME for your own"
    parser.add_argument("--model", metavar="M", help=f"the model to fit: {choices} (default: colony)")
    shared.add_own_observables(parser)
    parser.add_argument("--config", type=Path, metavar="FILE", help="a study file, which the other options override")
    parser.add_argument("--trials", type=int, metavar="N", help="trials of the reference's fit (default: as a search)")
    parser.add_argument("--seed", type=int, metavar="N", help="seed of the whole contrast (default: 0)")
    parser.add_argument("--frame", type=int, metavar="N", help=StudySettings.model_fields["frame"].description)
    parser.add_argument("--until", type=float, metavar="HOURS", help="compare series up to this many hours")
    window = f"{StudySettings.model_fields['split_window'].description}".lower()
    parser.add_argument("--split-window", type=float, metavar="HOURS", help=window)
    shared.add_workers(parser)
    shared.add_film(parser)
    shared.add_digitizing(parser, can_save=False)


def run(options: argparse.Namespace) -> None:
    given = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    given |= shared.film(options)
    if digitizing := shared.digitizing(options):
        given["digitize"] = digitizing
    StudySettings.from_dict(given)

    from brwfit.api.contrasting import run_contrast
    from brwfit.cli.terminal import Terminal
    from brwfit.report.contrast import text
    from brwfit.report.contrast.overview import Overview
    from brwfit.report.doubts import doubt_lines
    from brwfit.search.workers.pool import Pool
    from brwfit.study.supplied import Supplied

    with Terminal() as terminal:
        folder = run_contrast(
            options.conditions,
            options.out,
            options.config,
            reference=options.reference,
            shape_only=options.shape_only,
            given=given,
            supplied=Supplied.of(options.model, options.observable),
            pool=Pool(options.jobs, options.scheduler),
            progress=terminal,
        )
    summary = folder.summary()
    synthetic = " (synthetic)" if summary.synthetic else ""
    print_paragraphs(doubt_lines(summary.doubts))
    overview = Overview(folder.record, summary)
    print_paragraphs([text.hits_text(summary)])
    if len(summary.contrasts) > 1:
        _print_table(overview.cells()[: 1 + max(len(overview.shown), 1 + len(summary.hits))])
    for names, lines in text.findings(overview):
        print(printable(f"{text.names_text(names)} against {summary.reference}{synthetic}"))
        print_paragraphs(lines, "  ")
    if summary.fit is None and not options.shape_only:
        print_paragraphs([text.no_fit_text(summary)])
    print_paragraphs([text.fit_caution(summary)])
    print(printable(f"Figure: {folder.path / 'figures' / 'contrast.pdf'}"))
    print(printable(f"Tables: {folder.path / 'tables'}"))
    print(printable(f"Report: {folder.report.resolve().as_uri()}"))


def _print_table(rows: list[list[str]]) -> None:
    """Print names on the left, and numbers to the right of their columns."""
    rows = [[printable(cell.replace("−", "-")) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print(name.ljust(first), *map(str.rjust, cells, widths), sep="  ")
    print()
