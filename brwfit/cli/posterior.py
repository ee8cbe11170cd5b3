"""`brwfit posterior` adds intervals for the parameters of a finished study."""

import argparse
from functools import partial

from brwfit.assays.defaults import GROWTH_DEFAULTS, SHAPE_DEFAULTS
from brwfit.cli.options import add_analysis, whole
from brwfit.cli.output import print_paragraphs, print_table
from brwfit.inference.budgets import SIMULATIONS_PER_PARAMETER
from brwfit.study.settings import SIMULATIONS

_TRADE_OFFS_SHOWN = 5
USAGE = "DIR"
EXAMPLES = """\
examples:
  brwfit posterior results/wt
  brwfit posterior results/wt --model paper --simulations 40000
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    most = f"{SHAPE_DEFAULTS.simulations}, or {GROWTH_DEFAULTS.simulations} for a series"
    meaning = f"colonies to grow (default: {SIMULATIONS_PER_PARAMETER} for each free parameter, up to {most})"
    parser.add_argument("--simulations", type=whole(*SIMULATIONS), metavar="N", help=meaning)


def run(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import run_analysis
    from brwfit.inference.posterior.intervals import SamplePosterior
    from brwfit.report.findings import NEAREST_MISS, is_nearest_miss

    study, model, posterior = run_analysis(options, partial(SamplePosterior, options.simulations))
    rows = [("parameter", "median", "90% interval", "determined")]
    for name in sorted(posterior.intervals, key=lambda name: name not in posterior.constrained):
        low, high = posterior.intervals[name]
        median, known = (f"{posterior.medians[name]:.3g}", "yes") if name in posterior.constrained else ("", "no")
        rows.append((name, median, f"{low:.3g} to {high:.3g}", known))
    print_table(rows, to_the_right=(1,))
    print_paragraphs(f"{name}: {_chances_text(chances)}" for name, chances in posterior.choices.items())
    notes = ["A parameter is determined if your colonies at least halve its interval. Quote no other."]
    if model == "paper":
        notes.append(
            "Only the weights' ratios matter, so where all are searched they are shown as shares of their sum."
        )
    if is_nearest_miss(study.folder.summary().models[model]):
        notes.append(NEAREST_MISS)
    print_paragraphs([*notes, *posterior.cautions])
    trade_offs = [
        "Trade-off: {} and {} (r = {})".format(*pair.parameters, pair.correlation)
        for pair in posterior.trade_offs[:_TRADE_OFFS_SHOWN]
    ]
    print_paragraphs(trade_offs, "Parameters that can stand in for each other")
    checks = [
        f"Effective sample size {posterior.effective_samples}, for the parameter that mixed worst.",
        f"Calibrated on {posterior.held_out} held-out simulated studies: temperature {posterior.temperature}.",
    ]
    print_paragraphs(checks, "For the methods")


def _chances_text(chances: dict[str, float]) -> str:
    return ", ".join(f"{choice}: {chance}" for choice, chance in chances.items())
