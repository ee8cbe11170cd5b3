"""`brwfit cues` says what makes tips turn, slow, branch and stop."""

import argparse
from pathlib import Path

from brwfit.cli import options as shared
from brwfit.cli.output import print_labelled, print_paragraphs

USAGE = "FILM [FILM ...]"
EXAMPLES = """\
examples:
  brwfit cues series.csv --out results/cues          a table of image, colony and time_h
  brwfit cues film.mp4 --interval 0.5 --pixel-size 6
  brwfit cues one.tree.csv two.tree.csv              lineages, as replicates
  brwfit cues series.csv --cue my_cues.py:food       with a cue of your own
"""
_SETTINGS = ("condition", "until", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    meaning = "replicates of one condition: films, tables of frames, or lineages"
    parser.add_argument("targets", nargs="+", metavar="FILM", help=meaning)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the results' folder (default: one in results/)")
    meaning = "a function of your own, from the steps to a pull or a level for each; may be repeated"
    parser.add_argument("--cue", action="append", default=[], metavar="FILE.py:NAME", help=meaning)
    parser.add_argument("--condition", metavar="NAME", help="the condition to take from a table that has several")
    shared.add_film(parser, until="leave out what grew after this many hours")
    shared.add_digitizing(parser, can_save=False)


def run(options: argparse.Namespace) -> None:
    given = shared.settings(options, _SETTINGS)

    from brwfit.api.steering import find_cues
    from brwfit.cli.terminal import Terminal
    from brwfit.report.cues.page import TABLE_FILE
    from brwfit.report.cues.text import NOT_FOUND, TITLES, Wording
    from brwfit.report.doubts import doubt_lines
    from brwfit.report.numbers import first_and_more

    with Terminal() as terminal:
        found = find_cues(options.targets, options.out, given, options.cue, terminal)
    wording = Wording(found.steering)
    print_paragraphs(doubt_lines(found.summary["doubts"]))
    heading = f"What steers the tips of {first_and_more(found.targets)}"
    print_paragraphs([*found.findings, wording.caution()], heading)
    print_paragraphs([wording.not_found(behaviour) for behaviour in TITLES], "What is not shown")
    print_paragraphs([f"From {wording.given} {NOT_FOUND}"])
    print_labelled({"Table": found.folder / TABLE_FILE, "Report": found.report.resolve().as_uri()})
