"""`brwfit compare` tests which mechanisms a fit needs, or finds the smallest model that still fits."""

import argparse
from functools import partial

from brwfit.cli.options import add_analysis, whole
from brwfit.cli.output import print_labelled, print_paragraphs, print_table
from brwfit.inference.budgets import COMPARE_REPEATS, COMPARE_TRIALS, SIMPLIFY_TRIALS, TRIALS_PER_PARAMETER
from brwfit.study.settings import MAX_TRIALS, REPEATS

USAGE = "DIR"
EXAMPLES = """\
examples:
  brwfit compare results/wt
  brwfit compare results/wt --without avoid chirality --repeats 5
  brwfit compare results/wt --simplify      the smallest model that still fits
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--simplify",
        action="store_true",
        help="hold parameters until the fit suffers, and write the smallest model as a study file",
    )
    either.add_argument(
        "--without",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="also switch off each of these steering rules or parameters",
    )
    parser.add_argument(
        "--trials",
        type=whole(1, MAX_TRIALS),
        metavar="N",
        help=f"for each fit (default: {TRIALS_PER_PARAMETER} for each free parameter, up to the study's and to "
        f"{COMPARE_TRIALS}; up to {SIMPLIFY_TRIALS} with --simplify)",
    )
    parser.add_argument(
        "--repeats",
        type=whole(*REPEATS),
        default=COMPARE_REPEATS,
        metavar="N",
        help="searches of each variant (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    if options.simplify:
        _simplify(options)
    else:
        _compare(options)


def _simplify(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import run_analysis
    from brwfit.cli.terminal import brwfit_command
    from brwfit.inference.simplify import Simplify
    from brwfit.report.findings import simplification_lines

    study, name, found = run_analysis(options, partial(Simplify, options.trials))
    rows = [(str(len(each.free)), f"{each.distance:.3f}", f"{each.ratio:.2f}") for each in found.path]
    print_table([("free parameters", "distance", "over the full model's"), *rows], to_the_right=(0, 1))
    smallest = found.smallest
    opening = f"The smallest that fits has {len(smallest.free)}. Scored once more, its ratio is {smallest.ratio:.2f}."
    print_paragraphs([opening, *simplification_lines(found)])
    own_code = [f"--model={options.model}"] if name in study.supplied.models else []
    own_code += [f"--observable={typed}" for typed in options.observable or []]
    fit_it = brwfit_command("search", "--config", study.folder.simplified_file(name), *own_code)
    print_labelled({"Fit it": fit_it})


def _compare(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import run_analysis
    from brwfit.inference.ablation import Ablate
    from brwfit.report.findings import NO_EVIDENCE, genealogy_lines

    *_, comparison = run_analysis(options, partial(Ablate, options.without, options.trials, options.repeats))
    rows = [("variant", "distance (95% interval)", "finding")]
    for row in comparison.ranking:
        distance = "{:.3f} ({:.3f} to {:.3f})".format(row.distance, *row.interval)
        rows.append((row.variant, distance, row.finding or ""))
    print_table(rows)
    print_paragraphs([*comparison.cautions, *genealogy_lines(comparison.ranking)])
    print_paragraphs([f"A lower distance is closer to your colonies. {NO_EVIDENCE}"])
