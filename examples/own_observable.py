"""Fit an observable of your own beside the built-in ones. The target is the bundled, synthetic stand-in."""

import numpy as np
from skimage.measure import regionprops

import brwfit


def solidity(mask):
    """The colony's area over that of its convex hull."""
    return regionprops(mask.astype(np.uint8))[0].solidity


if __name__ == "__main__":
    fit = brwfit.fit(
        "colony_fig3a.png",
        models="colony",
        extra_observables=[solidity],
        observables={"solidity": 2},  # It counts as much as two built-in families.
        trials=128,
        fresh_runs=40,
        out="results/own-observable",
    )
    check = fit.results["colony"].verdict.observables["solidity"]
    print(f"solidity: synthetic target {check.target}, fitted runs {check.low} to {check.high}")
    assert abs(check.median - check.target) < 0.1
