import argparse

from brwfit.cli.options import add_analysis, whole
from brwfit.study.settings import POSTERIOR_SIMULATIONS, SIMULATIONS, TIMED_SIMULATIONS

_TRADE_OFFS_SHOWN = 5
EXAMPLES = """\
examples:
  brwfit posterior results/wt
  brwfit posterior results/wt --model paper --simulations 40000
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    meaning = f"colonies to grow (default: {POSTERIOR_SIMULATIONS}, or {TIMED_SIMULATIONS} for a series)"
    parser.add_argument("--simulations", type=whole(*SIMULATIONS), metavar="N", help=meaning)


def run(options: argparse.Namespace) -> None:
    from brwfit.api.analysing import analysing
    from brwfit.cli.analysis import print_heading, seed_of, study_of
    from brwfit.cli.terminal import Terminal
    from brwfit.search.workers.pool import Pool
    from brwfit.study.analyses import add_posterior

    study, pool = study_of(options), Pool(options.jobs, options.scheduler)
    with Terminal() as terminal, analysing(study, pool) as model:
        posterior = add_posterior(study, model, options.simulations, seed_of(options, study), pool, terminal)
    print_heading(study.folder, model)
    print(f"{'parameter':<28}{'median':>10}   {'90% interval':<24}constrained by the data")
    for name, (low, high) in posterior.intervals.items():
        median, known = (f"{posterior.medians[name]:.3g}", "yes") if name in posterior.constrained else ("", "no")
        print(f"{name:<28}{median:>10}   {f'{low:.3g} to {high:.3g}':<24}{known}")
    for name, chances in posterior.choices.items():
        print(f"{name:<28}" + ", ".join(f"{choice}: {chance}" for choice, chance in chances.items()))
    print(f"\n{posterior.effective_samples} effective samples.")
    for pair in posterior.trade_offs[:_TRADE_OFFS_SHOWN]:
        print("Trade-off: {} and {}".format(*pair.parameters), f"(r = {pair.correlation})")
    if posterior.extrapolated or study.folder.summary().models[model].verdict.reproduces is False:
        print("The target is unlike this model's simulations: the intervals describe its nearest miss.")
