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

from brwfit.common.settings import nest
from brwfit.model.limits import MAX_NODES
from brwfit.model.params import DECLARATIONS, Params
from brwfit.model.ranges import Range

GENERATIONS = 72
FEWEST_GENERATIONS, MOST_GENERATIONS = 36, 160
GENERATIONS_PER_DELAY = 8  # Delays are whole generations; this many keep a median's rounding to 6%.
GENERATIONS_PER_DOUBLING = 5
USUAL_NODES = 40_000  # A larger target gets fewer generations, to keep a run quick.
NODE_MARGIN, LEAST_NODE_LIMIT = 10, 20_000  # A run may have this many times the target's nodes.
LEAST_DELAY = 0.04  # Share of the run before which no side branch starts, where the split window is no shorter.
EARLY_TIME = 0.7  # Share of the run. A change in branching that the record shows goes on in a forecast, but fades.
TYPICAL_BIRTH = 0.8  # Share of the run at which the typical branch is born, and so to which the readings belong.
SPARED_TIPS = 6  # The target did not die out, so nor should its simulations.
REACH, LEAST_REACH, MOST_REACH = 0.4, 1.5, 8  # Share of the mean branch's length; steps; steps.
THIN_STROKE = 0.15  # Steps: the width of a trail where no image gives one.
RAREST_SHARE = 0.03  # Images may hide either kind of branch, so the start has at least this share of each.
# A range's ends are the start times and over its factor. Readings of images are biased, so theirs is raised to this.
IMAGE_LATITUDE = 1.6
STEP_LATITUDE = 4  # The same factor for the step of the paper's walk.


@dataclass(frozen=True)
class Readings:
    """What was read straight from a target, in its own units. NaN stands for what it does not show.

    Those named for a growth rule are that rule. `tip_speed` is always known: without splits it is the founders'.

    Attributes
    ----------
    start_time, end_time : float
        When growth began, and when the record ends.
    split_window : float
        The longest delay that counts as a split.
    founders, inoculum_radius : float
        The tips at the start, and their distance from the centre.
    speed_spread, delay_spread, angle_spread : float
        Standard deviations of the logarithms of speeds and of delays, and of angles in degrees.
    mother_turn : float
        Median degrees by which a mother turns at a split.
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
    length_unit: str = "µm"
    time_unit: str = "h"

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time


@dataclass(frozen=True)
class TimedSpace:
    """Parameters of the colony model, by dotted name.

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

    def params(self, values: dict[str, float] | None = None) -> Params:
        """The model at the start, or with these free values."""
        return Params.from_dict(nest({**self.fixed, **self.start, **(values or {})}))


def timed_space(readings: Readings, from_images: bool = False, stroke_width: float | None = None) -> TimedSpace:
    """The space in which to fit a timed target.

    Parameters
    ----------
    readings : Readings
    from_images : bool
        The tree was traced from frames. Ranges are then wider, and neither kind of branch is ruled out.
    stroke_width : float, optional
        The width of a trail, in the readings' unit of length.

    Examples
    --------
    >>> readings = Readings(0, 18, 0.6, total_length=2e5, tip_count=800, tip_speed=240, doubling_time=2, side_share=0)
    >>> space = timed_space(readings)
    >>> space.fixed["units.step_length"], "branching.side_chance" in space.ranges
    (60.0, False)
    """
    generations = _generations(readings)
    scale = _Scale(readings, generations)
    start, share = _steady_walk(readings, scale, from_images)
    fixed = _fixed_values(readings, scale, share, stroke_width)
    start = _with_delays_and_rates(readings, scale, start, share, fixed["branching.side_delay"])
    ranges = _ranges(start, share, IMAGE_LATITUDE if from_images else 1)
    start = {name: min(max(_rounded(start[name]), span.low), span.high) for name, span in ranges.items()}
    nodes = _nodes_per_generation(readings) * generations + readings.tip_count
    return TimedSpace(fixed, ranges, start, min(max(round(NODE_MARGIN * nodes), LEAST_NODE_LIMIT), MAX_NODES))


def doubling_space(readings: Readings, own: Mapping[str, Any], colony_space: TimedSpace) -> TimedSpace:
    """The space of the paper's walk, whose `own` entries have no units. Its tips double in every generation."""
    generations = max(round(math.log2(max(readings.tip_count, 1))), 1)
    generation_time = readings.duration / generations
    step = _rounded(readings.tip_speed * generation_time)
    units = {name: value for name, value in colony_space.fixed.items() if name.startswith("units.")}
    entries = {**own, **units, "generations": generations, "units.generation_time": generation_time}
    entries["units.step_length"] = Range(_rounded(step / STEP_LATITUDE), _rounded(step * STEP_LATITUDE), log=True)
    entries["stroke_width"] = _rounded(colony_space.fixed["stroke_width"] * units["units.step_length"] / step)
    ranges = {name: entry for name, entry in entries.items() if isinstance(entry, Range)}
    fixed = {name: entry for name, entry in entries.items() if name not in ranges}
    return TimedSpace(fixed, ranges, {"units.step_length": step}, colony_space.max_nodes)


def extended(params: Params, end_time: float) -> Params:
    """The same model, grown until `end_time` or less than a generation past it, as a forecast needs."""
    generations = (end_time - params.units.lag) / params.units.generation_time
    return params.updated({"generations": math.ceil(round(generations, 6))})


@dataclass(frozen=True)
class _Scale:
    """From the target's units to steps and generations."""

    readings: Readings
    generations: int

    @property
    def generation_time(self) -> float:
        return self.readings.duration / self.generations

    @property
    def step_length(self) -> float:
        return _rounded(self.readings.tip_speed * self.generation_time)

    @property
    def growth_rate(self) -> float:
        """Of the logarithm of the number of branches, per generation."""
        return _known(math.log(2) * self.generation_time / self.readings.doubling_time, 0)


def _known(value: float, otherwise: float) -> float:
    return value if math.isfinite(value) else otherwise


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _nodes_per_generation(readings: Readings) -> float:
    """The mean number of growing tips."""
    share = _known(readings.side_share, 0)
    speed = (1 - share) * readings.tip_speed + share * _known(readings.side_speed, readings.tip_speed)
    return readings.total_length / (speed * readings.duration)


def _generations(readings: Readings) -> int:
    wanted = max(
        GENERATIONS,
        _known(GENERATIONS_PER_DELAY * readings.duration / readings.side_delay, 0),
        _known(GENERATIONS_PER_DOUBLING * readings.duration / readings.doubling_time, 0),
    )
    affordable = min(USUAL_NODES / _nodes_per_generation(readings), MOST_GENERATIONS)
    # A split's first node comes a generation after its fork, and must fall in the window.
    needed = readings.duration / readings.split_window if readings.split_window else 0
    return math.ceil(max(min(wanted, affordable), FEWEST_GENERATIONS, min(needed, 10 * MOST_GENERATIONS)))


def _fixed_values(readings: Readings, scale: _Scale, share: float, stroke_width: float | None) -> dict[str, Any]:
    usual = {name: declared.in_family.get("colony") for name, declared in DECLARATIONS.items()}
    width = stroke_width / scale.step_length if stroke_width else THIN_STROKE
    branch_steps = readings.total_length / readings.tip_count / scale.step_length
    reach = max(min(REACH * branch_steps, MOST_REACH), LEAST_REACH, 2 * width)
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
        "founders.radius": _rounded(readings.inoculum_radius / scale.step_length),
        "founders.scatter": 0.3,
        "branching.inherit_speed": False,
        "branching.crowded_buds": True,
        "branching.spared_tips": SPARED_TIPS,
        "branching.early_time": EARLY_TIME * scale.generations,
        "branching.side_delay": max(1, math.floor(least_delay / scale.generation_time + 1e-6)),
        "trails.reach": _rounded(reach),
        "stroke_width": _rounded(max(width, 1e-3)),
    }


def _steady_walk(readings: Readings, scale: _Scale, from_images: bool) -> tuple[dict[str, float], float]:
    """The parameters that a reading gives directly, and the share of side branches; NaN if nothing branches."""
    share = readings.side_share
    if from_images:
        share = min(max(_known(share, 0.5), RAREST_SHARE), 1 - RAREST_SHARE)
    split_angle = _known(readings.split_angle, 60)
    # A uniform turn of half-width w has variance w²/3, and a worm-like chain's is 2 × step / persistence length.
    wobble = math.degrees(math.sqrt(6 * scale.step_length / readings.persistence_length))
    start = {
        "speed": 1.0,
        "warm_up": 0.1 * scale.generations,
        "sibling_variance": min(max(_known(wobble, 0), 1), 90),
        "chirality": min(max(_known(readings.curvature, 0) * scale.step_length, -45), 45),
        "weights.outward": 0.005,
        "weights.avoid": 0.03,
        "trails.contact": 0.02,
        "branching.crowding": 0.03,
        "branching.angle_spread": min(_known(readings.angle_spread, 10), 15),
        "branching.speed_memory": 0.3,
        "branching.speed_spread": min(_known(readings.speed_spread, 0.2), 0.8),
        "branching.angle": max(split_angle, 1),
        "branching.mother_share": min(_known(readings.mother_turn / max(split_angle, 1), 0.5), 0.5),
        "branching.side_angle": max(_known(readings.side_angle, 70), 1),
        "branching.side_speed": min(max(_known(readings.side_speed / readings.tip_speed, 0.7), 0.02), 5),
    }
    return start, share


def _with_delays_and_rates(
    readings: Readings, scale: _Scale, start: dict[str, float], share: float, least_delay: int
) -> dict[str, float]:
    """Add the wait, and the chances at which steady growth has the target's rate and length per branch."""
    rate = scale.growth_rate
    delay = _known(readings.side_delay / scale.generation_time, 0.15 * scale.generations)
    seen_wait = max(delay - least_delay - 1, 0.5)
    wait_spread = min(max(1.15 * _known(readings.delay_spread, 0.5) * delay / seen_wait, 0.1), 1.2)
    wait, sprouted = _true_wait(seen_wait, wait_spread, rate, scale.generations - least_delay)
    sprouted *= math.exp(-rate * least_delay)

    share = _known(share, 0)
    per_step = max(readings.tip_count - readings.founders, 1) * scale.step_length / readings.total_length
    spread = start["branching.speed_spread"]
    mean_speed = (1 - share + share * start["branching.side_speed"]) * 2**spread / (1 + spread)
    # The tips' summed speed grows by births and falls by stops, and in steady growth at the branches' own rate.
    stops = 0.0
    if _known(readings.stop_share, 0) < 1:
        stops = min(max(per_step * mean_speed - rate, 0), 3 * rate * _known(readings.stop_share, 0) + 0.01)
    births = math.expm1(rate) + stops
    per_step = births / mean_speed if rate else per_step
    shortfall = math.log(readings.tip_count / readings.founders) - rate * (scale.generations - start["warm_up"] / 2)
    early = _early(shortfall - math.log(births / rate) if rate else 0, births, share, scale)
    per_step /= math.exp(early * math.exp(-TYPICAL_BIRTH / EARLY_TIME))
    return start | {
        "branching.side_wait": wait,
        "branching.side_wait_spread": wait_spread,
        "branching.chance": min(per_step * (1 - share), 0.8),
        "branching.side_chance": min(per_step * share / sprouted, 2),
        "branching.stop_chance": min(stops, 0.3),
        "branching.early": early,
    }


def _true_wait(seen: float, spread: float, rate: float, longest: float) -> tuple[float, float]:
    """The median wait at which those that have ended have the `seen` median, and the share that have ended.

    In a growing colony most buds are young, so short waits are seen more often than they are drawn.
    """
    factors = np.exp([spread * NormalDist().inv_cdf(share) for share in np.linspace(0.002, 0.998, 250)])
    for median in seen * np.geomspace(1, 4, 60):
        waits = median * factors
        ended = np.maximum(np.exp(-rate * waits) - math.exp(-rate * longest), 0) if rate else waits < longest
        if ended[waits > seen].sum() >= ended[waits <= seen].sum():
            break
    return float(median), max(float(ended.mean()), 0.02)


def _early(shortfall: float, births: float, share: float, scale: _Scale) -> float:
    """The early factor's logarithm that makes up a `shortfall` in the logarithm of the final size."""
    fading = np.exp(-np.arange(scale.generations) / (EARLY_TIME * scale.generations))
    fading -= math.exp(-TYPICAL_BIRTH / EARLY_TIME)
    candidates = np.linspace(-2, 2.5, 46)
    # Delays damp the response: with side branches alone, the growth rate goes as about the root of the chance.
    gains = births * np.expm1(np.outer(candidates, fading) * (1 - share / 2)).sum(axis=1)
    return float(np.interp(shortfall, gains, candidates))


def _ranges(start: dict[str, float], share: float, latitude: float) -> dict[str, Range]:
    """The free parameters. Those of a kind of branch that the target lacks are left out."""

    def times(name: str, factor: float, down: float | None = None) -> tuple[str, Range]:
        return within(name, start[name] / (down or factor) ** latitude, start[name] * factor**latitude, log=True)

    def plus(name: str, margin: float) -> tuple[str, Range]:
        return within(name, start[name] - margin * latitude, start[name] + margin * latitude)

    def within(name: str, low: float, high: float, log: bool = False) -> tuple[str, Range]:
        least, most = DECLARATIONS[name].limits or (low, high)
        return name, Range(_rounded(max(low, least)), _rounded(min(high, most)), log)

    free = [
        times("speed", 1.5),
        within("warm_up", 0, 7 * start["warm_up"]),
        times("sibling_variance", 2),
        plus("chirality", 0.25 * start["sibling_variance"]),
        within("weights.outward", 0.001, 0.5, log=True),
        within("weights.avoid", 0.005, 1, log=True),
        within("trails.contact", 0, 0.6),
        within("branching.stop_chance", 0, 2 * start["branching.stop_chance"] + 0.01),
    ]
    if not math.isnan(share):
        free += [
            plus("branching.early", 1.5),
            plus("branching.speed_spread", 0.25),
            within("branching.angle_spread", 0, 30),
            within("branching.crowding", 0.005, 1, log=True),
        ]
    if share < 1:
        free += [
            times("branching.chance", 1.8 / (1 - share) ** 0.3, 1.8 / (1 - share) ** 0.6),
            times("branching.angle", 1.4),
            within("branching.mother_share", 0, 0.5),
            within("branching.speed_memory", 0, 1),
        ]
    if share > 0:
        free += [
            times("branching.side_chance", 3 / share**0.3, 2.2 / share**0.6),
            times("branching.side_angle", 1.4),
            times("branching.side_speed", 1.7),
            times("branching.side_wait", 2.5, 2),
            times("branching.side_wait_spread", 1.8),
        ]
    return dict(free)
