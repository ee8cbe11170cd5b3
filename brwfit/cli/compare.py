import argparse

from brwfit.cli.options import add_analysis, whole
from brwfit.study.settings import COMPARE_REPEATS, COMPARE_TRIALS, MAX_TRIALS, REPEATS

EXAMPLES = """\
examples:
  brwfit compare results/wt
  brwfit compare results/wt --without avoid chirality --repeats 5
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    parser.add_argument(
        "--without",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="also switch off each of these rules or parameters",
    )
    parser.add_argument(
        "--trials",
        type=whole(1, MAX_TRIALS),
        metavar="N",
        help=f"for each fit (default: the study's, up to {COMPARE_TRIALS})",
    )
    parser.add_argument(
        "--repeats",
        type=whole(*REPEATS),
        default=COMPARE_REPEATS,
        metavar="N",
        help="searches of each variant (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    from brwfit.api.analysing import analysing
    from brwfit.cli.analysis import print_heading, seed_of, study_of
    from brwfit.cli.terminal import Terminal
    from brwfit.inference.analyses import add_comparison
    from brwfit.search.pool import Pool

    study, pool = study_of(options), Pool(options.jobs, options.scheduler)
    with Terminal() as terminal, analysing(study, pool) as name:
        asked = (options.without, options.trials, options.repeats, seed_of(options, study))
        comparison = add_comparison(study, name, *asked, pool, terminal)
    print_heading(study.folder, name)
    print(f"{'variant':<34}{'distance (95% interval)':<28}finding")
    for row in comparison.ranking:
        distance = "{:.3f} ({:.3f} to {:.3f})".format(row.distance, *row.interval)
        print(f"{row.variant:<33} {distance:<28}{row.finding or ''}".rstrip())
