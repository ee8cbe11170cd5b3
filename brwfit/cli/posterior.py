import argparse

from brwfit.cli.options import add_analysis, whole

EXAMPLES = """\
examples:
  brwfit posterior results/wt
  brwfit posterior results/wt --model paper --simulations 40000
"""


def declare(parser: argparse.ArgumentParser) -> None:
    add_analysis(parser)
    meaning = "colonies to grow (default: %(default)s)"
    parser.add_argument("--simulations", type=whole(100, 10**7), default=16_000, metavar="N", help=meaning)


def run(options: argparse.Namespace) -> None:
    from brwfit.cli.analysis import analyse
    from brwfit.inference.analyses import add_posterior

    model = analyse(options, lambda folder, family, *rest: add_posterior(folder, family, options.simulations, *rest))
    posterior = model["posterior"]
    print(f"{'parameter':<28}{'median':>10}   {'90% interval':<24}constrained by the data")
    for name, (low, high) in model["intervals"].items():
        known = "yes" if name in posterior["constrained"] else "no"
        print(f"{name:<28}{posterior['medians'][name]:>10.3g}   {f'{low:.3g} to {high:.3g}':<24}{known}")
    for name, chances in posterior["choices"].items():
        print(f"{name:<28}" + ", ".join(f"{choice}: {chance}" for choice, chance in chances.items()))
    print(f"\n{posterior['effective_samples']} effective samples.")
    for pair in posterior["trade_offs"]:
        print("Trade-off: {} and {}".format(*pair["parameters"]), f"(r = {pair['correlation']})")
    if posterior["extrapolated"] or model["verdict"]["reproduces"] is False:
        print("The target is unlike this family's simulations: the intervals describe its nearest miss.")
