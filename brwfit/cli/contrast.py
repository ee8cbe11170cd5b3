"""`brwfit contrast` says whether conditions differ, and which parameters explain the difference."""

import argparse
from pathlib import Path

from brwfit.cli import options as shared
from brwfit.cli.output import print_labelled, print_paragraphs, print_table

USAGE = "CONDITION [CONDITION ...]"
EXAMPLES = """\
examples:
  brwfit contrast yeast-50 yeast-500 --shape-only    colonies of the catalogue; takes seconds
  brwfit contrast wild-type/ mutant/ --out results/mutant
  brwfit contrast wild-type/ mutant/ --interval 0.5  folders of videos, or of folders of frames
  brwfit contrast experiment.csv --out results/all   a table of image, condition and perhaps batch

A test needs 4 colonies of each condition. The same command resumes one that was stopped.
"""
_SETTINGS = ("trials", "seed", "frame", "until", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    meaning = "a table of all the conditions; or a folder, table, image, film or catalogue name for each"
    parser.add_argument("conditions", nargs="+", metavar="CONDITION", help=meaning)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the contrast's folder (default: one in results/)")
    parser.add_argument("--shape-only", action="store_true", help="compare the measurements, and fit no model")
    parser.add_argument("--reference", metavar="NAME", help="the condition to compare with (default: the first)")
    parser.add_argument("--model", metavar="M", help=f"the model to fit: {shared.MODELS} (default: colony)")
    shared.add_own_observables(parser)
    shared.add_config(parser)
    parser.add_argument("--trials", type=int, metavar="N", help="trials of the reference's fit (default: as a search)")
    parser.add_argument("--seed", type=int, metavar="N", help="seed of the whole contrast (default: 0)")
    parser.add_argument("--frame", type=int, metavar="N", help=shared.meaning_of("frame"))
    shared.add_workers(parser)
    shared.add_film(parser, until="compare series up to this many hours")
    shared.add_digitizing(parser, can_save=False)


def run(options: argparse.Namespace) -> None:
    given = shared.settings(options, _SETTINGS)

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
        rows = overview.cells()[: 1 + max(len(overview.shown), 1 + len(summary.hits))]
        print_table(rows, to_the_right=range(1, len(rows[0])))
    for names, lines in text.findings(overview):
        print_paragraphs(lines, f"{text.names_text(names)} against {summary.reference}{synthetic}")
    if summary.fit is None and not options.shape_only:
        print_paragraphs([text.no_fit_text(summary)])
    print_paragraphs([text.fit_caution(summary)])
    figure = folder.path / "figures" / "contrast.pdf"
    print_labelled({"Figure": figure, "Tables": folder.path / "tables", "Report": folder.report.resolve().as_uri()})
