"""The search space for a colony whose growth was timed, laid out round direct readings of it.

A step is what a tip grows in a generation, and a run lasts about `GENERATIONS` of them, so the cost of a run does
not depend on the target's units. The start is the walk whose steady exponential growth would give the readings.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from brwfit.common.rounding import rounded
from brwfit.model.limits import MAX_NODES
from brwfit.model.params import DECLARATIONS, MAX_CHILDREN, Params
from brwfit.model.ranges import Range
from brwfit.model.starts.bounds import ranges_around

GENERATIONS = 72  # The usual length of a run, in generations.
FEWEST_GENERATIONS, MOST_GENERATIONS = 36, 160  # Limits on that length. A short split window may ask for more.
GENERATIONS_PER_DELAY = 8  # Delays are whole generations; this many keep a median's rounding to 6%.
GENERATIONS_PER_DOUBLING = 5  # Generations wanted in the time in which the number of branches doubles.
USUAL_NODES = 40_000  # Nodes in a run. A larger target gets fewer generations, to keep a run quick.
NODE_MARGIN = 10  # A run may have this many times the target's nodes.
LEAST_NODE_LIMIT = 20_000  # Nodes that a run may have, however small the target.
LEAST_DELAY = 0.04  # Share of the run before which no side branch starts, where the split window is no shorter.
EARLY_TIME = 0.7  # Share of the run. A change in branching that the record shows goes on in a forecast, but fades.
TYPICAL_BIRTH = 0.8  # Share of the run at which the typical branch is born, and so to which the readings belong.
SPARED_TIPS = 6  # Tips that never stop by chance. The target did not die out, so nor should its simulations.
REACH = (
    0.4  # The distance at which a tip senses trails, if its steps show none, as a share of the mean branch's length.
)
LEAST_REACH, MOST_REACH = 1.5, 8  # Limits on that distance, in steps.
THIN_STROKE = 0.15  # Steps: the width of a trail where no image gives one.
RAREST_SHARE = 0.03  # Images may hide either kind of branch, so the start has at least this share of each.
IMAGE_WIDENING = 1.6  # Readings of images are biased, so their ranges' factors are raised to this power.
STEP_FACTOR = 4  # The step of the paper's walk may be this many times longer or shorter than its start.


@dataclass(frozen=True)
class Readings:
    """Direct measurements of a timed target, in its own units. NaN stands for what it does not show.

    An attribute that has the name of a growth rule holds that rule's value. `tip_speed` is always known: without
    splits it is the founders' speed.

    Attributes
    ----------
    start_time, end_time : float
        The times at which growth began and the record ends.
    split_window : float
        The longest delay that counts as a split.
    founders, inoculum_radius : float
        The number of tips at the start, and their distance from the centre.
    speed_spread, delay_spread, angle_spread : float
        The standard deviations of the logarithms of speeds and of delays, and of angles in degrees.
    founder_spread : float
        That of the logarithm of the founders' speeds, if most branches are founders.
    mother_turn : float
        The median angle by which a mother turns at a split, in degrees.
    avoidance, outward_pull, direction_pull : float
        The turn of a tip that grows across each cue, in radians per unit of length.
    trail_reach, slowdown, direction : float
        As the parameters `trails.reach`, `trails.slowdown` and `fixed_direction`, if the steps clearly show them.
    """

    start_time: float
    end_time: float
    split_window: float
    total_length: float
    tip_count: float
    tip_speed: float
    founders: float = 1.0
    inoculum_radius: float = 0.0
    doubling_time: float = math.nan
    side_speed: float = math.nan
    side_share: float = math.nan
    split_angle: float = math.nan
    side_angle: float = math.nan
    side_delay: float = math.nan
    persistence_length: float = math.nan
    curvature: float = math.nan
    stop_share: float = math.nan
    speed_spread: float = math.nan
    delay_spread: float = math.nan
    angle_spread: float = math.nan
    mother_turn: float = math.nan
    avoidance: float = math.nan
    outward_pull: float = math.nan
    direction_pull: float = math.nan
    trail_reach: float = math.nan
    slowdown: float = math.nan
    direction: float = math.nan
    founder_spread: float = math.nan
    length_unit: str = "µm"
    time_unit: str = "h"

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time


@dataclass(frozen=True)
class TimedSpace:
    """The search space for a timed target. Parameters are given by dotted name.

    Attributes
    ----------
    fixed : dict
        Values that the search holds; any other that is not free has its default.
    ranges : dict of Range
        The free parameters.
    start : dict of float
        A first guess at each free parameter.
    max_nodes : int
        A run that outgrows this is far from the target.
    """

    fixed: dict[str, Any]
    ranges: dict[str, Range]
    start: dict[str, float]
    max_nodes: int


def timed_space(readings: Readings, from_images: bool = False, stroke_width: float | None = None) -> TimedSpace:
    """Lay out the space in which to fit the colony model to a timed target.

    Parameters
    ----------
    readings : Readings
        Direct measurements of the target.
    from_images : bool
        The tree was traced from frames. Ranges are then wider, and neither kind of branch is ruled out.
    stroke_width : float, optional
        The width of a trail, in the readings' unit of length.

    Returns
    -------
    TimedSpace
        Lengths are in steps and times in generations. The fixed `units.*` convert them to the target's units.

    Examples
    --------
    >>> readings = Readings(0, 18, 0.6, total_length=2e5, tip_count=800, tip_speed=240, doubling_time=2, side_share=0)
    >>> space = timed_space(readings)
    >>> space.fixed["units.step_length"], "branching.side_chance" in space.ranges
    (60.0, False)
    """
    generations = _generations(readings)
    scale = _Scale(readings, generations)
    start, share = _direct_start(readings, scale, from_images)
    fixed = _fixed_values(readings, scale, share, stroke_width)
    start = _with_delays_and_rates(readings, scale, start, share, fixed["branching.side_delay"])
    ranges = ranges_around(start, share, IMAGE_WIDENING if from_images else 1)
    start = {name: _clipped(rounded(start[name]), span.low, span.high) for name, span in ranges.items()}
    target_nodes = _nodes_per_generation(readings) * generations + readings.tip_count
    max_nodes = min(max(round(NODE_MARGIN * target_nodes), LEAST_NODE_LIMIT), MAX_NODES)
    return TimedSpace(fixed, ranges, start, max_nodes)


def doubling_space(readings: Readings, own: Mapping[str, Any], colony_space: TimedSpace) -> TimedSpace:
    """Lay out the space of the paper's walk, whose tips double in every generation.

    `own` holds the walk's ranges and fixed values, which have no real units. The number of generations is read from
    the number of tips, and the length of a step is fitted. A lineage in the walk's own units has only `own` to fit.
    """
    children = _children_in_own_units(readings)
    generations = round(readings.duration) if children else max(round(math.log2(max(readings.tip_count, 1))), 1)
    generation_time = readings.duration / generations
    step = rounded(readings.tip_speed * generation_time)
    units = {name: value for name, value in colony_space.fixed.items() if name.startswith("units.")}
    entries = {**own, **units, "generations": generations, "units.generation_time": generation_time}
    entries["units.step_length"] = Range(rounded(step / STEP_FACTOR), rounded(step * STEP_FACTOR), log=True)
    if children:
        step = 1.0
        entries |= {"children": children, "units.step_length": step}
    real_width = colony_space.fixed["stroke_width"] * units["units.step_length"]
    entries["stroke_width"] = rounded(real_width / step)
    ranges = {name: entry for name, entry in entries.items() if isinstance(entry, Range)}
    fixed = {name: entry for name, entry in entries.items() if name not in ranges}
    return TimedSpace(fixed, ranges, {} if children else {"units.step_length": step}, colony_space.max_nodes)


def _children_in_own_units(readings: Readings) -> int | None:
    """Return each node's number of children, if the target is in steps and generations and multiplied steadily."""
    generations = round(readings.duration)
    if (readings.length_unit, readings.time_unit) != ("steps", "generations") or not generations:
        return None
    children = round(readings.tip_count ** (1 / generations))
    return children if 1 < children <= MAX_CHILDREN and children**generations == readings.tip_count else None


def extended(params: Params, end_time: float) -> Params:
    """Return the parameters of a run that lasts until `end_time`, or less than a generation past it."""
    generations = (end_time - params.units.lag) / params.units.generation_time
    return params.updated({"generations": math.ceil(round(generations, 6))})


@dataclass(frozen=True)
class _Scale:
    """The conversion from the target's units to steps and generations."""

    readings: Readings
    generations: int

    @property
    def generation_time(self) -> float:
        return self.readings.duration / self.generations

    @property
    def step_length(self) -> float:
        return rounded(self.readings.tip_speed * self.generation_time)

    @property
    def growth_rate(self) -> float:
        """The rise in the logarithm of the number of branches per generation, or 0 if it is unknown."""
        return _finite_or(math.log(2) * self.generation_time / self.readings.doubling_time, 0)


def _clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _finite_or(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


def _nodes_per_generation(readings: Readings) -> float:
    """Estimate the mean number of growing tips."""
    share = _finite_or(readings.side_share, 0)
    speed = (1 - share) * readings.tip_speed + share * _finite_or(readings.side_speed, readings.tip_speed)
    return readings.total_length / (speed * readings.duration)


def _generations(readings: Readings) -> int:
    """Choose a number of generations that resolves the delays and doublings, as far as the cost allows."""
    wanted = max(
        GENERATIONS,
        _finite_or(GENERATIONS_PER_DELAY * readings.duration / readings.side_delay, 0),
        _finite_or(GENERATIONS_PER_DOUBLING * readings.duration / readings.doubling_time, 0),
    )
    affordable = min(USUAL_NODES / _nodes_per_generation(readings), MOST_GENERATIONS)
    # A split's first node comes a generation after its fork, and must fall in the window.
    needed = readings.duration / readings.split_window if readings.split_window else 0
    return math.ceil(max(min(wanted, affordable), FEWEST_GENERATIONS, min(needed, 10 * MOST_GENERATIONS)))


def _fixed_values(readings: Readings, scale: _Scale, share: float, stroke_width: float | None) -> dict[str, Any]:
    """Return the values that the search holds fixed. `share` is the share of side branches."""
    # An optional parameter is held at a value that suits single images, and so has its default here.
    held = {name: declared for name, declared in DECLARATIONS.items() if "optional" not in declared.in_family}
    usual = {name: declared.in_family.get("colony") for name, declared in held.items()}
    width = stroke_width / scale.step_length if stroke_width else THIN_STROKE
    branch_steps = readings.total_length / readings.tip_count / scale.step_length
    reach = _finite_or(readings.trail_reach / scale.step_length, REACH * branch_steps)
    reach = max(min(reach, MOST_REACH), LEAST_REACH, 2 * width)
    # Without splits, a side branch within the window would be read as one.
    least_delay = readings.split_window if share == 1 else min(readings.split_window, LEAST_DELAY * readings.duration)
    return {
        **{name: value for name, value in usual.items() if isinstance(value, int | float)},
        "generations": scale.generations,
        "units.step_length": scale.step_length,
        "units.length_unit": readings.length_unit,
        "units.generation_time": scale.generation_time,
        "units.lag": readings.start_time,
        "units.time_unit": readings.time_unit,
        "per_length": True,
        "founders.count": round(readings.founders),
        "founders.radius": rounded(readings.inoculum_radius / scale.step_length),
        "founders.scatter": 0.3,
        "branching.inherit_speed": False,
        "branching.crowded_buds": True,
        "branching.spared_tips": SPARED_TIPS,
        "branching.early_time": EARLY_TIME * scale.generations,
        "branching.side_delay": max(1, math.floor(least_delay / scale.generation_time + 1e-6)),
        "trails.reach": rounded(reach),
        "stroke_width": rounded(max(width, 1e-3)),
    }


def _direct_start(readings: Readings, scale: _Scale, from_images: bool) -> tuple[dict[str, float], float]:
    """Return the starting values that the readings give directly, and the share of side branches.

    The share is NaN if nothing branches. The plain numbers are defaults for what was not measured, and limits.
    """
    share = readings.side_share
    if from_images:
        share = _clipped(_finite_or(share, 0.5), RAREST_SHARE, 1 - RAREST_SHARE)
    split_angle = max(_finite_or(readings.split_angle, 60), 1)
    # A uniform turn of half-width w has variance w²/3, and a worm-like chain's is 2 × step / persistence length.
    turn_half_width = math.degrees(math.sqrt(6 * scale.step_length / readings.persistence_length))
    turn_per_step = _finite_or(readings.curvature, 0) * scale.step_length
    mother_share = _finite_or(readings.mother_turn / split_angle, 0.5)
    relative_side_speed = _finite_or(readings.side_speed / readings.tip_speed, 0.7)
    start = {
        "speed": 1.0,
        "warm_up": 0.1 * scale.generations,
        "sibling_variance": _clipped(_finite_or(turn_half_width, 0), 1, 90),
        "chirality": _clipped(turn_per_step, -45, 45),
        # Against the parent's weight of 1, a small weight turns a tip by as many radians in a step.
        "weights.outward": _finite_or(readings.outward_pull, 0) * scale.step_length,
        "weights.avoid": _finite_or(readings.avoidance, 0) * scale.step_length,
        "weights.fixed_direction": readings.direction_pull * scale.step_length,
        "fixed_direction": readings.direction,
        "trails.slowdown": readings.slowdown,
        "trails.contact": 0.02,
        "branching.crowding": 0.03,
        "branching.angle_spread": min(_finite_or(readings.angle_spread, 10), 15),
        "branching.speed_memory": 0.3,
        "branching.speed_spread": min(_finite_or(readings.speed_spread, 0.2), 0.8),
        "founders.speed_spread": min(readings.founder_spread, 1),
        "branching.angle": split_angle,
        "branching.mother_share": min(mother_share, 0.5),
        "branching.side_angle": max(_finite_or(readings.side_angle, 70), 1),
        "branching.side_speed": _clipped(relative_side_speed, 0.02, 5),
    }
    return start, share


def _with_delays_and_rates(
    readings: Readings, scale: _Scale, start: dict[str, float], share: float, least_delay: int
) -> dict[str, float]:
    """Add the side branches' wait, and the chances at which steady growth has the target's rate and branch length."""
    share = _finite_or(share, 0)
    rate = scale.growth_rate
    wait, wait_spread, sprouted = _side_wait(readings, scale, least_delay)

    new_branches = max(readings.tip_count - readings.founders, 1)
    branches_per_step = new_branches * scale.step_length / readings.total_length
    # The random factor of `starting_speeds` has median 1 and mean 2^spread / (1 + spread).
    spread = start["branching.speed_spread"]
    median_speed = 1 - share + share * start["branching.side_speed"]
    mean_speed = median_speed * 2**spread / (1 + spread)

    # The tips' summed speed grows by births and falls by stops, and in steady growth at the branches' own rate.
    stop_share = _finite_or(readings.stop_share, 0)
    stops = 0.0
    if stop_share < 1:
        surplus_births = branches_per_step * mean_speed - rate
        most_stops = 3 * rate * stop_share + 0.01
        stops = _clipped(surplus_births, 0, most_stops)
    births = math.expm1(rate) + stops

    # What steady growth leaves unexplained of the final size is put down to a young colony's branching more or less.
    shortfall = 0.0
    if rate:
        branches_per_step = births / mean_speed
        log_growth = math.log(readings.tip_count / readings.founders)
        steady_log_growth = rate * (scale.generations - start["warm_up"] / 2)
        shortfall = log_growth - steady_log_growth - math.log(births / rate)
    early = _early_branching(shortfall, births, share, scale)
    factor_at_typical_birth = math.exp(early * math.exp(-TYPICAL_BIRTH / EARLY_TIME))
    branches_per_step /= factor_at_typical_birth
    return start | {
        "branching.side_wait": wait,
        "branching.side_wait_spread": wait_spread,
        "branching.chance": min(branches_per_step * (1 - share), 0.8),
        "branching.side_chance": min(branches_per_step * share / sprouted, 2),
        "branching.stop_chance": min(stops, 0.3),
        "branching.early": early,
    }


def _side_wait(readings: Readings, scale: _Scale, least_delay: int) -> tuple[float, float, float]:
    """Return a bud's median wait in generations, its logarithm's spread, and the share of buds that have sprouted."""
    rate = scale.growth_rate
    delay = _finite_or(readings.side_delay / scale.generation_time, 0.15 * scale.generations)
    # A delay is the fixed part, the random wait, and the generation of the first step.
    seen_wait = max(delay - least_delay - 1, 0.5)
    # The wait alone carries the delay's spread, so its relative spread is larger. The factor 1.15 is empirical.
    spread = 1.15 * _finite_or(readings.delay_spread, 0.5) * delay / seen_wait
    spread = _clipped(spread, 0.1, 1.2)
    wait, sprouted = _uncensored_wait(seen_wait, spread, rate, scale.generations - least_delay)
    past_least_delay = math.exp(-rate * least_delay)
    return wait, spread, sprouted * past_least_delay


def _uncensored_wait(seen: float, spread: float, rate: float, longest: float) -> tuple[float, float]:
    """Return the median of log-normal waits whose ended ones have the median `seen`, and the share that ended.

    In a growing colony most buds are young, so short waits are seen more often than they are drawn.
    """
    factors = np.exp([spread * NormalDist().inv_cdf(share) for share in np.linspace(0.002, 0.998, 250)])
    for median in seen * np.geomspace(1, 4, 60):
        waits = median * factors
        ended = np.maximum(np.exp(-rate * waits) - math.exp(-rate * longest), 0) if rate else waits < longest
        if ended[waits > seen].sum() >= ended[waits <= seen].sum():
            break
    return float(median), max(float(ended.mean()), 0.02)


def _early_branching(shortfall: float, births: float, share: float, scale: _Scale) -> float:
    """Return the `branching.early` that makes up a `shortfall` in the logarithm of the final size."""
    fading = np.exp(-np.arange(scale.generations) / (EARLY_TIME * scale.generations))
    fading -= math.exp(-TYPICAL_BIRTH / EARLY_TIME)
    candidates = np.linspace(-2, 2.5, 46)
    # Delays damp the response: with side branches alone, the growth rate goes as about the root of the chance.
    damping = 1 - share / 2
    log_factors = np.outer(candidates, fading) * damping
    gains = births * np.expm1(log_factors).sum(axis=1)
    return float(np.interp(shortfall, gains, candidates))
