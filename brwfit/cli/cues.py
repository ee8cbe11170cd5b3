"""`brwfit cues` says what makes tips turn, slow, branch and stop."""

import argparse
from pathlib import Path

from brwfit.cli import options as shared
from brwfit.cli.main import print_paragraphs, printable

EXAMPLES = """\
examples:
  brwfit cues series.csv --out results/cues          a table of image, colony and time_h
  brwfit cues film.mp4 --interval 0.5 --pixel-size 6
  brwfit cues one.tree.csv two.tree.csv              lineages, as replicates
  brwfit cues series.csv --cue my_cues.py:food       with a cue of your own
"""
_SETTINGS = ("condition", "until", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    from brwfit.observables.tree.split_window import SPLIT_WINDOW

    meaning = "replicates of one condition: films, tables of frames, or lineages"
    parser.add_argument("targets", nargs="+", metavar="TARGET", help=meaning)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the results' folder (default: one in results/)")
    meaning = "a function of your own, from the steps to a pull or a level for each; may be repeated"
    parser.add_argument("--cue", action="append", default=[], metavar="FILE.py:NAME", help=meaning)
    parser.add_argument("--condition", metavar="NAME", help="the condition to take from a table that has several")
    parser.add_argument("--until", type=float, metavar="HOURS", help="leave out what grew after this many hours")
    parser.add_argument("--split-window", type=float, metavar="HOURS", help=SPLIT_WINDOW.lower())
    shared.add_film(parser)
    shared.add_digitizing(parser, can_save=False)


def run(options: argparse.Namespace) -> None:
    given = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    given |= shared.film(options) | {"digitize": shared.digitizing(options)}

    from brwfit.api.steering import find_cues
    from brwfit.cli.terminal import Terminal
    from brwfit.report.cues.page import TABLE_FILE
    from brwfit.report.cues.text import TITLES, Wording
    from brwfit.report.doubts import doubt_lines

    with Terminal() as terminal:
        found = find_cues(options.targets, options.out, given, options.cue, terminal)
    wording = Wording(found.steering)
    first, *others = found.targets
    print_paragraphs(doubt_lines(found.summary["doubts"]))
    print_paragraphs([f"What steers the tips of {first}" + f" and {len(others)} more" * bool(others), wording.given])
    print_paragraphs([*found.findings, wording.caution()], "  ")
    print_paragraphs([wording.not_found(behaviour) for behaviour in TITLES])
    print(printable(f"Table:  {found.folder / TABLE_FILE}"))
    print(printable(f"Report: {found.report.resolve().as_uri()}"))
