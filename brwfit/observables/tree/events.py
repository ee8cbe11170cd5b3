"""The events, which are the numbers of a timed tree that a search compares between a target and its simulations.

They are the fitted growth rules of `rules.py`, the choices of `choices.py`, and the rest, which are declared here.
Each declares the difference on its scale that counts as one unit of misfit, and that of a main rule is the smallest.
"""

import math
from collections.abc import Sequence

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage
from brwfit.observables.declare import DEGREES, Observable, declared_on, observable
from brwfit.observables.scales import log
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.choices import CHOICES
from brwfit.observables.tree.estimators import LEAST_SAMPLE, TreeSample, known, mean
from brwfit.observables.tree.forks import forks_at_every_step
from brwfit.observables.tree.rules import ANGLE_SCALE
from brwfit.observables.tree.steering import DIRECTION, TRAIL, speed_regression, turn_regression

LOW, HIGH = 0.2, 0.8  # The quantiles whose distance from the median is a spread.


def _ratios(tree: TreeSample, values: Array) -> Sequence[float]:
    """Return the median over the low quantile, and the high quantile over the median."""
    if len(values) < LEAST_SAMPLE:
        return math.nan, math.nan
    low, middle, high = (tree.quantile(values, share, geometric=True) for share in (LOW, 0.5, HIGH))
    return middle / low, high / middle


def _range(tree: TreeSample, values: Array) -> float:
    """Return the distance from the low quantile to the high one."""
    return tree.quantile(values, HIGH) - tree.quantile(values, LOW) if len(values) >= LEAST_SAMPLE else math.nan


@observable("spreads", on="tree", size=2, scale=log(), noise=(0.2, 0.15))
def tip_speed_spread(tree: TreeSample) -> Sequence[float]:
    """Ratios of the median to the 20th percentile, and of the 80th to the median, of split branches' speeds."""
    return _ratios(tree, tree.speeds(tree.is_split))


@observable("spreads", on="tree", size=2, scale=log(), noise=(0.2, 0.15))
def side_speed_spread(tree: TreeSample) -> Sequence[float]:
    """Ratios of the median to the 20th percentile, and of the 80th to the median, of side branches' speeds."""
    return _ratios(tree, tree.speeds(tree.is_side))


@observable("spreads", on="tree", size=2, scale=log(), noise=(0.12, 0.1))
def side_delay_spread(tree: TreeSample) -> Sequence[float]:
    """Ratios of the median to the 20th percentile, and of the 80th to the median, of side branches' delays."""
    return _ratios(tree, tree.delays)


@observable("spreads", DEGREES, on="tree", size=2, scale=ANGLE_SCALE, noise=(0.3, 0.3))
def angle_spread(tree: TreeSample) -> Sequence[float]:
    """Range from the 20th to the 80th percentile of split angles, and of side angles."""
    return [_range(tree, tree.angles(kind)) for kind in (tree.is_split, tree.is_side)]


@observable("spreads", on="tree", size=2, scale=log(), noise=(0.2, 0.15), title="spread of the fingers' speeds")
def founder_speed_spread(tree: TreeSample) -> Sequence[float]:
    """Ratios of the median to the 20th percentile, and of the 80th to the median, of primary branches' speeds."""
    return _ratios(tree, tree.speeds(tree.is_founder))


@observable("spreads", on="tree", size=2, scale=log(), noise=(0.06, 0.04), title="spread of the fingers' reach")
def founder_reach_spread(tree: TreeSample) -> Sequence[float]:
    """The same ratios of the distances of primary branches' tips from the centre, at the end."""
    distances = np.abs(tree.offsets[tree.branches.last_node[tree.is_founder]])
    return _ratios(tree, distances[distances > 0])


@observable("spreads", on="tree", noise=(0.1,), title="spread of the fingers' starts")
def founder_start_spread(tree: TreeSample) -> float:
    """Range from the 20th to the 80th percentile of the primary branches' starting times, as a share of the record."""
    branches = tree.branches
    duration = branches.end_of_record - branches.start_of_record
    return _range(tree, branches.start_time[tree.is_founder]) / duration if duration > 0 else math.nan


@observable("size", on="tree", scale=log(0.05), noise=(0.2,), title="forks for each finger")
def forks_per_founder(tree: TreeSample) -> float:
    """Later branches over primary ones."""
    founders = np.count_nonzero(tree.is_founder)
    return len(tree.branches) / founders - 1 if founders >= LEAST_SAMPLE else math.nan


@observable("paths", on="tree", scale=log(0.003), noise=(0.1,), title="bowing of the fingers")
def founder_bow(tree: TreeSample) -> float:
    """Mean distance of primary branches from the straight line between their ends, over that line's mean length."""
    if np.count_nonzero(tree.is_founder) < LEAST_SAMPLE:
        return math.nan
    branches = tree.branches
    base, tip = (tree.offsets[nodes][branches.branch_of_node] for nodes in (branches.first_node, branches.last_node))
    off_line = np.abs(((tree.offsets - base) * np.exp(-1j * np.angle(tip - base))).imag)
    weights = tree.edges * tree.is_founder[branches.branch_of_node]
    spans = np.abs(tip - base) @ weights
    return float(off_line @ weights / spans) if spans else math.nan


@observable("size", "{length}", on="tree", scale=log(), noise=(0.07,))
def branch_length(tree: TreeSample) -> float:
    """Length of all branches over the number of tips, at the end."""
    return math.exp(tree.log_lengths[-1] - tree.log_tips[-1])


@observable("size", "{length}", on="tree", scale=log(), noise=(0.1,))
def radius(tree: TreeSample) -> float:
    """Root mean square distance of trail from the centre, at the end."""
    return math.exp(tree.log_radii[-1])


@observable("growth curves", on="tree", size=4, scale=log(), noise=(0.15, 0.08, 0.04, 0.03))
def length_growth(tree: TreeSample) -> Array:
    """Factor by which the length grows during each of the last four sixths of the record."""
    return np.exp(np.diff(tree.log_lengths))


@observable("growth curves", on="tree", size=4, scale=log(), noise=(0.25, 0.15, 0.1, 0.08))
def tip_growth(tree: TreeSample) -> Array:
    """Factor by which the number of tips grows during each of the last four sixths of the record."""
    return np.exp(np.diff(tree.log_tips))


@observable("growth curves", on="tree", size=2, scale=log(), noise=(0.15, 0.08))
def radius_growth(tree: TreeSample) -> Array:
    """Factor by which the radius grows during the middle third of the record, and the last."""
    return np.exp(np.diff(tree.log_radii[::2]))


@observable("paths", DEGREES, on="tree", scale=ANGLE_SCALE, noise=(0.25,))
def mother_turn(tree: TreeSample) -> float:
    """Median angle by which a mother turns at a split."""
    return tree.quantile(known(np.abs(tree.branches.mother_turn[tree.is_split])))


@observable("paths", on="tree", noise=(0.07,))
def outwardness(tree: TreeSample) -> float:
    """Mean cosine between the direction of growth and the way out from the centre."""
    outward = np.abs(tree.offsets) - np.abs(tree.offsets)[tree.lineage.parent]
    return float(outward[tree.lineage.parent >= 0].sum() / tree.length)


@observable("crowding", on="tree", noise=(0.12,))
def trail_crowding(tree: TreeSample) -> float:
    """Mean logarithm of the length of trail in the same small square as a piece of trail."""
    return float(tree.crowding @ tree.edges / tree.length)


@observable("crowding", on="tree", size=2, noise=(0.2, 0.06))
def event_crowding(tree: TreeSample) -> Sequence[float]:
    """By how much that is higher where tips stopped, and at forks."""
    branches, usual = tree.branches, trail_crowding(tree)
    places = branches.last_node[branches.stopped], branches.fork[branches.fork >= 0]
    return [mean(tree.crowding[nodes] - usual) if len(nodes) >= LEAST_SAMPLE else math.nan for nodes in places]


@observable("steering", DEGREES, on="tree", size=2, noise=(3.0, 2.0))
def trail_turn(tree: TreeSample) -> Array:
    """Turn in a direction length toward the side with more trail, within one such length, and within two."""
    return np.degrees([turn_regression(tree.steps, reach).slopes[TRAIL].item() for reach in (1, 2)])


@observable("steering", on="tree", noise=(0.08,))
def trail_slowing(tree: TreeSample) -> float:
    """Fall in the logarithm of a branch's speed for each unit of crowding within 1.5 direction lengths."""
    return -speed_regression(tree.steps, 1.5).slopes[TRAIL].item()


@observable("steering", DEGREES, on="tree", size=2, noise=(1.0, 1.0))
def direction_turn(tree: TreeSample) -> Array:
    """Turn in a direction length toward the right of the picture, and toward its top, of a tip that grows across."""
    return np.degrees(turn_regression(tree.steps, 2).slopes[DIRECTION])


# Stored studies have this order.
_FAMILIES = ("rules", "spreads", "size", "growth curves", "paths", "crowding", "steering", CHOICES)
EVENTS = sorted((entry for entry in declared_on("tree") if entry.fitted), key=lambda e: _FAMILIES.index(e.family))


def events_for(target: Lineage) -> list[Observable]:
    """Return the events that suit a target.

    One that forks at every step has no paths between its forks, so its choices take the place of their events.
    """
    replaced = ("paths", "crowding", "steering") if forks_at_every_step(target) else (CHOICES,)
    return [event for event in EVENTS if event.rule or event.family not in replaced]


def event_set(direction_length: float = 1.0, length_unit: str = "µm", time_unit: str = "h") -> ObservableSet:
    """Return the records of the events, for a study whose trees have these units and this direction length."""
    records = (
        ObservableRecord.on_scale(
            event.scale.suited_to(direction_length),
            name=event.name,
            family=event.family,
            definition=event.definition,
            unit=event.unit_in(length_unit, time_unit),
            size=event.size,
            floor=event.noise,
            typical=event.noise,
        )
        for event in EVENTS
    )
    return ObservableSet(tuple(records))


EVENT_LABELS = tuple(event_set().labels)
