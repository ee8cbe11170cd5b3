"""The ranges of a search for a timed target, each laid out round its parameter's starting value.

The factors and margins are empirical. They are not derived from the model or estimated from the target.
"""

import math

from brwfit.common.rounding import rounded
from brwfit.model.params import DECLARATIONS
from brwfit.model.ranges import Range

# The factors by which a chance of branching may lie above and below its start, if all branches are of that kind.
_SPLIT_FACTORS = (1.8, 1.8)
_SIDE_FACTORS = (3, 2.2)
# The rarer a kind of branch, the fewer events its chance was read from. So each factor is divided by a power of
# that kind's share, and the range widens faster downwards than upwards.
_RARITY_POWER_UP = 0.3
_RARITY_POWER_DOWN = 0.6
# Where most branches are founders, the chances were read from a few forks that may all be errors of tracing. Their
# ranges then reach down by this further factor.
_FEW_FORKS_FACTOR = 15


def ranges_around(start: dict[str, float], side_share: float, widening: float) -> dict[str, Range]:
    """Return the range of each free parameter. Those of a cue or kind of branch that the target lacks are left out.

    Parameters
    ----------
    start : dict of float
        The starting values, by dotted name, in steps, generations and degrees.
    side_share : float
        The share of branches that are side branches and not splits, or NaN if nothing branches.
    widening : float
        Factors are raised to this power and margins are multiplied by it. It leaves fixed ends as they are.

    Returns
    -------
    dict of Range
        Each range is cut to its parameter's declared limits.
    """
    ranges: dict[str, Range] = {}

    def between(name: str, low: float, high: float, log: bool = False) -> None:
        least, most = DECLARATIONS[name].limits or (low, high)
        ranges[name] = Range(rounded(max(low, least)), rounded(min(high, most)), log)

    def by_factor(name: str, up: float, down: float | None = None) -> None:
        low = start[name] / (down or up) ** widening
        high = start[name] * up**widening
        between(name, low, high, log=True)

    def by_margin(name: str, margin: float) -> None:
        between(name, start[name] - margin * widening, start[name] + margin * widening)

    by_factor("speed", 1.5)
    between("warm_up", 0, 7 * start["warm_up"])
    by_factor("sibling_variance", 2)
    by_margin("chirality", 0.25 * start["sibling_variance"])
    between("weights.outward", 0.001, 0.5, log=True)
    between("weights.avoid", 0.005, max(3 * start["weights.avoid"], 1), log=True)
    if not math.isnan(start["fixed_direction"]):
        by_factor("weights.fixed_direction", 3)
        by_margin("fixed_direction", 45)
    if not math.isnan(start["trails.slowdown"]):
        between("trails.slowdown", 0, 3 * start["trails.slowdown"])
    are_fingers = not math.isnan(start["founders.speed_spread"])
    if are_fingers:
        by_margin("founders.speed_spread", 0.3)
    between("trails.contact", 0, 0.6)
    between("branching.stop_chance", 0, 2 * start["branching.stop_chance"] + 0.01)
    if math.isnan(side_share):
        return ranges

    by_margin("branching.early", 1.5)
    by_margin("branching.speed_spread", 0.25)
    between("branching.angle_spread", 0, 30)
    between("branching.crowding", 0.005, 1, log=True)
    further = _FEW_FORKS_FACTOR if are_fingers else 1
    if side_share < 1:
        split_share = 1 - side_share
        up, down = _widened_for_rarity(_SPLIT_FACTORS, split_share)
        by_factor("branching.chance", up, down * further)
        by_factor("branching.angle", 1.4)
        between("branching.mother_share", 0, 0.5)
        between("branching.speed_memory", 0, 1)
    if side_share > 0:
        up, down = _widened_for_rarity(_SIDE_FACTORS, side_share)
        by_factor("branching.side_chance", up, down * further)
        by_factor("branching.side_angle", 1.4)
        by_factor("branching.side_speed", 1.7)
        by_factor("branching.side_wait", up=2.5, down=2)
        by_factor("branching.side_wait_spread", 1.8)
    return ranges


def _widened_for_rarity(factors: tuple[float, float], share: float) -> tuple[float, float]:
    """Return the factors above and below the start, for a kind of branch that makes up `share` of all branches."""
    up, down = factors
    return up / share**_RARITY_POWER_UP, down / share**_RARITY_POWER_DOWN
