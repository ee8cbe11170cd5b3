"""A user's model and observable, as small as can be fitted."""

import numpy as np

import brwfit

QUICK = {"trials": 24, "batch": 8, "frame": 64, "fresh_runs": 10, "jobs": 1}


def radii(aspect):
    y, x = np.ogrid[-40:41, -40:41]
    return np.hypot(x, y * aspect)


def grow(values, rng):
    return radii(values["aspect"] * rng.lognormal(0, 0.04)) < 35


def elongation(mask):
    """Width over height."""
    return mask.any(axis=0).sum() / mask.any(axis=1).sum()


model = brwfit.Model("ellipse", grow, {"aspect": brwfit.Range(1, 4, meaning="Width over height")})
plates = [model.simulate({"aspect": 2 + seed / 20}, seed) for seed in range(3)]
