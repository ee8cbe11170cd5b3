"""`brwfit posterior` adds intervals for the parameters of a finished study."""

import argparse
import textwrap
from functools import partial

from brwfit.assays.defaults import GROWTH_DEFAULTS, SHAPE_DEFAULTS
from brwfit.cli.options import add_analysis, whole
from brwfit.study.settings import SIMULATIONS

_TRADE_OFFS_SHOWN = 5
EXAMPLES = """\
examples:
  brwfit posterior results/wt
  brwfit posterior results/wt --model paper --simulations 40000
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    meaning = f"colonies to grow (default: {SHAPE_DEFAULTS.simulations}, or {GROWTH_DEFAULTS.simulations} for a series)"
    parser.add_argument("--simulations", type=whole(*SIMULATIONS), metavar="N", help=meaning)


def run(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import run_analysis
    from brwfit.inference.posterior.intervals import SamplePosterior

    study, model, posterior = run_analysis(options, partial(SamplePosterior, options.simulations))
    print(f"{'parameter':<28}{'median':>10}   {'90% interval':<24}constrained by the data")
    for name, (low, high) in posterior.intervals.items():
        median, known = (f"{posterior.medians[name]:.3g}", "yes") if name in posterior.constrained else ("", "no")
        print(f"{name:<28}{median:>10}   {f'{low:.3g} to {high:.3g}':<24}{known}")
    for name, chances in posterior.choices.items():
        print(f"{name:<28}" + ", ".join(f"{choice}: {chance}" for choice, chance in chances.items()))
    print(f"\nEffective sample size {posterior.effective_samples}, for the parameter that mixed worst.")
    print(f"Calibrated on {posterior.held_out} held-out simulated studies: temperature {posterior.temperature}.")
    if model == "paper":
        print("Only the weights' ratios matter, so where all are searched they are shown as shares of their sum.")
    for pair in posterior.trade_offs[:_TRADE_OFFS_SHOWN]:
        print("Trade-off: {} and {}".format(*pair.parameters), f"(r = {pair.correlation})")
    if posterior.extrapolated or study.folder.summary().models[model].verdict.reproduces is False:
        print("The target is unlike this model's simulations: the intervals describe its nearest miss.")
    for caution in posterior.cautions:
        print(textwrap.fill(caution, 100))
