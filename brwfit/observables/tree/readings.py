"""Direct readings of a target's tree, from which a timed search starts."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import Readings
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.estimators import LEAST_SAMPLE, TreeSample
from brwfit.observables.tree.rules import GROWTH_RULES
from brwfit.observables.tree.settings import GrowthSettings
from brwfit.observables.tree.steering import (
    DIRECTION,
    OUTWARD,
    TRAIL,
    StepRegression,
    speed_regression,
    turn_regression,
)
from brwfit.observables.tree.steps import steps_of
from brwfit.observables.tree.surroundings import NEAR_RINGS

# Branches of the first tenth of the record count as founders, up to this many. A walk from one tip varies so much
# in size that a search could not see past it.
FOUNDING_SHARE, MOST_ADOPTED_FOUNDERS = 0.1, 8
NORMAL_QUARTILES = 1.349  # The distance between the quartiles of a normal distribution, in standard deviations.
EXPONENTIAL_QUARTILES = math.log(3)  # The same of an exponential one.
_REACHES = (1, 1.5, 2, 3, 4)  # In direction lengths: the distances within which a tip might sense trail.


def readings_of(targets: Sequence[Lineage], settings: GrowthSettings | None = None) -> Readings:
    """Return the median readings of replicate colonies, which must have times and grow."""
    settings = (settings or GrowthSettings()).suited_to(*targets)
    trees = [branches_of(target, settings) for target in targets]
    each = [asdict(_read(branches)) for branches in trees]
    numbers = [name for name, value in each[0].items() if isinstance(value, float)]
    medians: dict[str, Any] = {
        name: _percentile(np.array([readings[name] for readings in each]), 50) for name in numbers
    }
    return Readings(**(each[0] | medians | _steering(trees, settings.direction_length or 1.0)))


def _steering(trees: Sequence[Branches], chord: float) -> dict[str, Any]:
    """Return the readings of what steers a tip, from the steps of all the trees. What is in doubt is left out."""
    steps = [steps_of(branches, chord, rings=NEAR_RINGS) for branches in trees]
    turns = {reach: StepRegression.pooled([turn_regression(each, reach) for each in steps]) for reach in _REACHES}
    reach = min(_REACHES, key=lambda reach: (turns[reach].residuals ** 2).sum())
    turn, speed = turns[reach], StepRegression.pooled([speed_regression(each, reach) for each in steps])
    pulls = turn.slopes / chord
    readings = {"avoidance": -pulls[TRAIL].item(), "outward_pull": pulls[OUTWARD].item()}
    if readings["avoidance"] > 0 and turn.shows(TRAIL):
        readings["trail_reach"] = reach * chord
    if speed.slopes[TRAIL] < 0 and speed.shows(TRAIL):
        readings["slowdown"] = -speed.slopes[TRAIL].item()
    if turn.shows(DIRECTION):
        right, up = pulls[DIRECTION]
        readings |= {"direction_pull": math.hypot(right, up), "direction": math.degrees(math.atan2(up, right))}
    return readings


def _read(branches: Branches) -> Readings:
    lineage = branches.lineage
    tree = TreeSample(branches)
    rules = {name: float(rule.measure(tree)) for name, rule in GROWTH_RULES.items()}
    is_founder = branches.fork < 0
    tip_speed = _first_known(
        rules.pop("tip_speed"),
        rules.pop("founder_speed"),
        rules["side_speed"],
        branches.length.max() / (branches.end_of_record - branches.start_time.min()),
    )
    distances = np.abs(lineage.positions - lineage.centre)
    inoculum_radius = float(np.median(distances[lineage.parent < 0]))
    start_time = _start_of_growth(lineage, distances - inoculum_radius, tip_speed)
    early_branches = branches.count_at(start_time + FOUNDING_SHARE * (branches.end_of_record - start_time))
    kinds = branches.is_split, branches.is_side
    with np.errstate(divide="ignore"):
        log_speeds = np.log(np.where(branches.speed > 0, branches.speed, np.nan))
    return Readings(
        start_time=start_time,
        end_time=float(branches.end_of_record),
        split_window=float(branches.settings.split_window or 0),
        founders=float(max(is_founder.sum(), min(early_branches, MOST_ADOPTED_FOUNDERS))),
        inoculum_radius=inoculum_radius,
        tip_speed=tip_speed,
        speed_spread=_pooled_quartiles([log_speeds[kind] for kind in kinds]) / EXPONENTIAL_QUARTILES,
        founder_spread=_founder_spread(branches),
        angle_spread=_pooled_quartiles([np.abs(branches.angle[kind]) for kind in kinds]) / NORMAL_QUARTILES,
        delay_spread=_pooled_quartiles([np.log(branches.delay[branches.is_side])]) / NORMAL_QUARTILES,
        mother_turn=_percentile(np.abs(branches.mother_turn[branches.is_split]), 50),
        length_unit=lineage.length_unit,
        time_unit=lineage.time_unit,
        **rules,
    )


def _founder_spread(branches: Branches) -> float:
    """Return the spread of the founders' speeds, or NaN where a search does not compare it."""
    tree = TreeSample(branches, smooth=True)
    speeds = tree.speeds(tree.is_founder)
    return _pooled_quartiles([np.log(speeds)]) / EXPONENTIAL_QUARTILES if len(speeds) >= LEAST_SAMPLE else math.nan


def _start_of_growth(lineage: Lineage, distances: Array, speed: float) -> float:
    """Trace the start back from the first growth seen, which may follow a lag or be a whole first frame."""
    assert lineage.time is not None
    first_seen = lineage.time[lineage.parent >= 0].min()
    reach = max(distances[lineage.time <= first_seen].max(), 0)
    traced_back, planted = first_seen - reach / speed, lineage.time.min()
    return float(max(traced_back, planted) if planted < first_seen else traced_back)


def _first_known(*values: float) -> float:
    return float(next(value for value in values if value > 0))


def _percentile(values: Array, percent: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, percent)) if len(known) else math.nan


def _pooled_quartiles(groups: Sequence[Array]) -> float:
    """Return the distance between the quartiles, after each group's median is taken from it."""
    centred = np.concatenate([values - _percentile(values, 50) for values in groups])
    return _percentile(centred, 75) - _percentile(centred, 25)
