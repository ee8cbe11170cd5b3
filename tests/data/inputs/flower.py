"""A user's model and observable, as release 0.2.0 fitted them. Its studies hold their checksums: do not edit."""

import numpy as np

import brwfit

PETALS = 7


def grow(values, rng):
    y, x = np.ogrid[-45:46, -45:46]
    y = y * values["aspect"] * rng.lognormal(0, 0.02)
    depth = values["depth"] * rng.lognormal(0, 0.04)
    return np.hypot(x, y) < 28 * (1 + depth * np.cos(PETALS * np.arctan2(y, x) + rng.uniform(0, 7)))


def elongation(mask):
    """Width over height."""
    return mask.any(axis=0).sum() / mask.any(axis=1).sum()


model = brwfit.Model("flower", grow, {"aspect": brwfit.Range(1, 2.5), "depth": brwfit.Range(0.05, 0.55, log=True)})
