"""Where a search of the colony model starts: a rough reading of the targets' own measurements."""

import math
from collections.abc import Mapping

_TRAVEL = 23  # Steps from the core to the edge, for a tip that wanders and is slowed a little.
_LARGEST_CORE = 0.9  # Of the radius; a full disc would ask for an infinite colony.
_FEWEST_FOUNDERS = 3
_UNSEEN_BRANCHING = 0.2  # Tips outnumber the founders by this logarithm in a ragged outline alone.
_READ = ("core_radius", "branch_width_profile[1]", "gap_width_profile[1]", "fringe_sholl[0]", "tips", "loops")
# Values that most fitted colonies lie near, whatever they look like.
_USUAL = {
    "body.core_growth": 0.1,
    "trails.slowdown": 0.2,
    "body.unevenness": 0.07,
    "body.rounding": 0.1,
    "branching.stop_chance": 0.003,
}


def first_guess(observed: Mapping[str, float]) -> dict[str, float]:
    """Parameters from observables in natural units. The factors are rough, and the search corrects them."""
    if not all(label in observed for label in _READ):
        return {}
    core = min(observed["core_radius"], _LARGEST_CORE)
    radius = _TRAVEL / (1 - core)
    width = observed["branch_width_profile[1]"] * radius
    gap = observed["gap_width_profile[1]"] * radius
    founders = max(observed["fringe_sholl[0]"], _FEWEST_FOUNDERS)
    ends = max(observed["tips"] + observed["loops"] + 1, founders)
    branching = max(math.log(ends / founders) - _UNSEEN_BRANCHING, 0)
    return _USUAL | {
        "founders.count": founders,
        "founders.radius": 0.8 * core * radius,
        "stroke_width": 0.8 * width,
        "weights.avoid": 1.5 * (1 - core) ** 2,
        "trails.reach": 1.7 * (width + gap),
        "trails.contact": 0.5 * (1 - core),
        "speed_variance": 0.1 + 0.2 * core,
        "branching.chance": 0.002 + 3 * branching / _TRAVEL,
        "branching.side_chance": 0.001 + 0.02 * branching,
        "sibling_variance": 4 + 40 * (1 - observed["radial_alignment"]) ** 2,
    }
