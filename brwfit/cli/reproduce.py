"""`brwfit reproduce` runs a study or a contrast again, and says whether the results are identical."""

import argparse

from brwfit.cli.options import add_folder, add_own_observables, add_workers
from brwfit.cli.output import printable

USAGE = "DIR"
EXAMPLES = (
    "example:\n  brwfit reproduce results/wt\n\nThe exit status is 0 if the results are identical, and 1 if not.\n"
)


def declare(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "--model", nargs="+", action="extend", metavar="FILE.py:NAME", help="each model of your own in the study"
    )
    add_own_observables(parser)
    add_workers(parser)


def run(options: argparse.Namespace) -> int:
    from brwfit.cli.analysis import study_of
    from brwfit.cli.terminal import Terminal
    from brwfit.search.workers.pool import Pool
    from brwfit.study.contrast.folder import ContrastFolder
    from brwfit.study.contrast.reproduction import reproduce_contrast
    from brwfit.study.reproduction import reproduce
    from brwfit.study.supplied import Supplied

    contrast = ContrastFolder(options.folder)
    with Pool(options.jobs, options.scheduler) as pool, Terminal() as terminal:
        if contrast.is_contrast:
            result = reproduce_contrast(contrast, Supplied.of(options.model, options.observable), pool, terminal)
        else:
            result = reproduce(study_of(options), pool, terminal)
    if result.identical:
        if contrast.is_contrast:
            print("identical: every result in summary.json came out the same")
        else:
            print("identical: trials.csv and the best parameters came out the same, byte for byte")
        return 0
    print("differs:", *(f"  {printable(line)}" for line in result.differences), sep="\n")
    print(printable(f"likely cause: {result.likely_cause}"))
    return 1
