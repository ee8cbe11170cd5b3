"""Starting values for a search of the colony model, from the shape of the targets.

Lengths are observed in colony radii. A tip is taken to travel a fixed number of steps from the core to the edge,
which converts them to steps. The coefficients are rough and empirical; the search corrects them.
"""

import math
from collections.abc import Mapping

from brwfit.model.params import DECLARATIONS

_TRAVEL = 23  # Steps from the core to the edge, for a tip that wanders and is slowed a little.
_LARGEST_CORE = 0.9  # Share of the colony's radius. A full disc would ask for an infinite colony.
_INOCULUM_CORE = 0.6  # Share of the colony's radius. A core this large is taken for the inoculum.
_GENERATIONS = DECLARATIONS["generations"].in_family["colony"]
_SMOOTH = 0.075  # The beading that pixels alone give to a smooth branch.
_FEWEST_FOUNDERS = 3
_SMALLEST = 1e-6  # The least width, in colony radii, so that ratios of widths are finite.
_UNSEEN_BRANCHING = 0.2  # Tips outnumber the founders by this logarithm in a ragged outline alone.
# The observables without which there is no guess.
_NEEDED = ("core_radius", "branch_width_profile[1]", "gap_width_profile[1]", "fringe_sholl[0]", "tips", "loops")
_NEEDED_TO_REFINE = (
    *("core_lobes[1]", "fringe_sholl[1]", "roughness", "beading[0]"),
    *("branch_width_profile[0]", "branch_width_profile[2]", "tip_width"),
)
_NEEDED_FOR_FINGERS = ("tip_reach_spread", "forks_per_tip")
_TREE_FORKS = 0.5  # With so many forks for each tip, short branches are late ones, and say nothing of the founders.
_LENGTHS = ("founders.radius", "stroke_width", "trails.reach", "body.core_growth", "dish.radius")
# Fingers hardly fork, swerve or stop each other.
_FACTORS_FOR_FINGERS = {
    "speed_variance": 0.3,
    "branching.chance": 0.15,
    "branching.side_chance": 0.15,
    "weights.avoid": 0.2,
    "trails.contact": 0.3,
    "sibling_variance": 0.6,
}
# Values that most fitted colonies lie near, whatever they look like.
_USUAL = {
    "body.core_growth": 0.1,
    "trails.slowdown": 0.2,
    "body.unevenness": 0.07,
    "body.rounding": 0.1,
    "branching.stop_chance": 0.003,
    "body.core_lobing": 0.3,
}


def first_guess(observed: Mapping[str, float]) -> dict[str, float]:
    """Guess the colony model's parameters from the targets' observables.

    Parameters
    ----------
    observed : mapping of str to float
        The targets' mean observables by label, in their natural units.

    Returns
    -------
    dict of float
        The starting values by dotted name. It is empty if a needed observable is missing.
    """
    if not all(label in observed for label in _NEEDED):
        return {}
    # A table that was edited can hold sizes that no colony has.
    observed = {label: max(value, _SMALLEST) if "width" in label else value for label, value in observed.items()}
    core = min(observed["core_radius"], _LARGEST_CORE)
    fringe = 1 - core  # The share of the radius that lies outside the core.
    radius = _TRAVEL / fringe
    width = observed["branch_width_profile[1]"] * radius
    gap = observed["gap_width_profile[1]"] * radius
    founders = max(observed["fringe_sholl[0]"], _FEWEST_FOUNDERS)
    ends = max(observed["tips"] + observed["loops"] + 1, founders)
    branching = max(math.log(ends / founders) - _UNSEEN_BRANCHING, 0)  # Branchings along one line of descent.
    misalignment = 1 - observed["radial_alignment"]
    guess = _USUAL | {
        "founders.count": founders,
        "founders.radius": 0.8 * core * radius,
        "stroke_width": 0.8 * width,
        "weights.avoid": 1.5 * fringe**2,
        "trails.reach": 1.7 * (width + gap),
        "trails.contact": 0.5 * fringe,
        "nutrient.demand": 0.03 + fringe**3,
        "weights.nutrient": 0.1 + 0.6 * fringe**2,
        "body.yielding": 0.8 * fringe**2,
        "dish.radius": radius,
        "speed_variance": 0.1 + 0.2 * core,
        "branching.chance": 0.002 + 3 * branching / _TRAVEL,
        "branching.side_chance": 0.001 + 0.02 * branching,
        "sibling_variance": 4 + 40 * misalignment**2,
    }
    # A study without the later observables began with the guess so far, and must begin there again to be reproduced.
    if all(label in observed for label in _NEEDED_TO_REFINE):
        guess |= _refined(observed, core, radius, ends)
    if all(label in observed for label in _NEEDED_FOR_FINGERS):
        guess |= _for_fingers(observed, guess, fringe)
    return guess


def _refined(observed: Mapping[str, float], core: float, radius: float, ends: float) -> dict[str, float]:
    """Return better values for some parameters. `core` is in colony radii, and `radius` is in steps."""
    fringe = 1 - core
    misalignment = 1 - observed["radial_alignment"]
    # Much of a small or lobed core is no inoculum: it has grown, or is made of branches that lie side by side.
    disc = core * radius / (1 + observed["core_lobes[1]"])
    inoculum_share = min(core / _INOCULUM_CORE, 1) ** 2
    inoculum = 0.8 * disc * inoculum_share
    # The larger the core, the more founders it hides.
    founders = max(observed["fringe_sholl[0]"], observed["fringe_sholl[1]"] / 1.3, _FEWEST_FOUNDERS)
    founders *= 1.5 + 12 * max(core, 0) ** 3
    branching = max(math.log(ends / founders), 0)
    beading = max(observed["beading[0]"], _SMOOTH)
    old_width, young_width = observed["branch_width_profile[0]"], observed["branch_width_profile[2]"]
    return {
        "founders.radius": inoculum,
        "founders.count": founders,
        "founders.scatter": 0.2 + 0.5 * core,
        "speed_variance": min(observed["roughness"] / fringe, 0.3),
        "branching.chance": 0.003 + 0.05 * core**2 + 5 * branching / _TRAVEL,
        "branching.angle": 55,
        "branching.side_chance": 0.003 + 0.15 * branching * fringe**2,
        "branching.side_speed": 0.6,
        "trails.slowdown": 0.15,
        "sibling_variance": 4 + 40 * misalignment**2 + 50 * core**2,
        "weights.outward": 0.2 + 0.3 * core,
        "nutrient.demand": 0.1 + 1.5 * fringe**3,
        "stroke_width": 1.1 * young_width * radius,
        "body.thickening": 1.5 * math.log(old_width / young_width),
        "body.taper": 0.8 * (1 - observed["tip_width"] / young_width),
        "body.unevenness": 0.8 * beading,
        "body.unevenness_length": 15 * (_SMOOTH / beading) ** 3,
        "body.core_growth": min((disc - inoculum) / _GENERATIONS + 0.02, 0.25),
        "body.rounding": 0.15 * fringe,
    }


def _for_fingers(observed: Mapping[str, float], guess: Mapping[str, float], fringe: float) -> dict[str, float]:
    """Return better values as far as the branches are fingers: each a founder's own, and long if that was fast."""
    fingers = min(max(1 - observed["forks_per_tip"] / _TREE_FORKS, 0), 1)
    spread = 0.02 + fingers * min(max(1.6 * observed["tip_reach_spread"] / fringe, 0), 0.9)
    top_speed = 2**spread  # The longest fingers set the colony's radius.
    longer = {name: guess[name] * top_speed for name in _LENGTHS}
    calmer = {name: guess[name] * factor**fingers for name, factor in _FACTORS_FOR_FINGERS.items()}
    return longer | calmer | {"founders.speed_spread": spread}
