"""Where a search of the colony family starts: a rough reading of the targets' own measurements."""

import math

from brwfit.common.arrays import Array
from brwfit.observables.fitting import LABELS, natural

_TRAVEL = 23  # Steps from the core to the edge, for a tip that wanders and is slowed a little.


def first_guess(targets: Array) -> dict[str, float]:
    seen = dict(zip(LABELS, natural(targets.mean(axis=0)).tolist(), strict=True))
    core = min(seen["core_radius"], 0.9)
    radius = _TRAVEL / (1 - core)
    width, gap = seen["branch_width_profile[1]"] * radius, seen["gap_width_profile[1]"] * radius
    founders = max(seen["fringe_sholl[0]"], 3)
    growth = max(math.log(max(seen["tips"] + seen["loops"] + 1, founders) / founders) - 0.2, 0)
    return {
        "founders.count": founders,
        "founders.radius": 0.8 * core * radius,
        "body.core_growth": 0.1,
        "stroke_width": 0.8 * width,
        "weights.avoid": 1.5 * (1 - core) ** 2,
        "trails.reach": 1.7 * (width + gap),
        "trails.contact": 0.5 * (1 - core),
        "trails.slowdown": 0.2,
        "speed_variance": 0.1 + 0.2 * core,
        "body.unevenness": 0.07,
        "body.rounding": 0.1,
        "branching.stop_chance": 0.003,
        "branching.chance": 0.002 + 3 * growth / _TRAVEL,
        "branching.side_chance": 0.001 + 0.02 * growth,
        "sibling_variance": 4 + 40 * (1 - seen["radial_alignment"]) ** 2,
    }
