"""Plain means of a behaviour by where the nearest older trail lies. They are for the eye, and nothing is tested."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.cues.design import FEWEST_STEPS, Design
from brwfit.inference.cues.results import Curve
from brwfit.inference.results import rounded
from brwfit.observables.tree.steps import Steps
from brwfit.observables.tree.surroundings import BEARINGS

_AHEAD = np.cos(BEARINGS) > 0
SIDES = {
    "turn": {
        "ahead on the left": _AHEAD & (np.sin(BEARINGS) > 0),
        "ahead on the right": _AHEAD & (np.sin(BEARINGS) < 0),
    },
    "speed": {"ahead": _AHEAD, "behind": ~_AHEAD},
}
_FEWEST_BRANCHES = 8  # For a point.


def curves_of(design: Design, factor: float) -> dict[str, Curve]:
    """Return a curve for each side. A speed is counted from its branch's own, and `factor` converts the unit."""
    if len(design) < FEWEST_STEPS:
        return {}
    outcomes, sides = design.outcomes, SIDES[design.behaviour]
    values = outcomes.within(outcomes.values[:, None])[:, 0] * factor
    rings = design.column(lambda steps: np.column_stack([_nearest(steps, side) for side in sides.values()]))
    distances = design.tracks[0].steps.surroundings.distances
    curves = {}
    for name, ring, other in zip(sides, rings.T, rings.T[::-1], strict=True):
        points = []
        for number, distance in enumerate(distances):
            chosen = (ring == number) & (ring < other)
            if len(np.unique(outcomes.cluster[chosen])) >= _FEWEST_BRANCHES:
                mean = values[chosen].mean()
                error = np.linalg.norm(np.bincount(outcomes.cluster[chosen], values[chosen] - mean)) / chosen.sum()
                points.append([rounded(each) for each in (distance, mean, error)])
        if points:
            curves[name] = Curve(**dict(zip(Curve.model_fields, np.transpose(points).tolist(), strict=True)))
    return curves


def _nearest(steps: Steps, sectors: Array) -> Array:
    """Return the first ring with trail in these sectors, or the number of rings if none has."""
    return (np.cumsum(steps.surroundings.trail @ sectors, axis=1) == 0).sum(axis=1)
