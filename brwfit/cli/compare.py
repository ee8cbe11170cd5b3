import argparse

from brwfit.cli.options import add_analysis, whole
from brwfit.search.settings import COMPARE_TRIALS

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
        type=whole(1, 10**6),
        metavar="N",
        help=f"for each fit (default: the study's, up to {COMPARE_TRIALS})",
    )
    parser.add_argument(
        "--repeats", type=whole(2, 100), default=3, metavar="N", help="searches of each variant (default: 3)"
    )


def run(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import analyse
    from brwfit.inference.analyses import add_comparison

    asked = (options.without, options.trials, options.repeats)
    model = analyse(options, lambda folder, family, *rest: add_comparison(folder, family, *asked, *rest))
    print(f"{'variant':<34}{'distance (95% interval)':<28}finding")
    for row in model["comparison"]["ranking"]:
        distance = "{:.3f} ({:.3f} to {:.3f})".format(row["distance"], *row["interval"])
        print(f"{row['variant']:<34}{distance:<28}{row.get('finding', '')}".rstrip())
