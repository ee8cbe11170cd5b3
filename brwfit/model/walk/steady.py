"""The rates at which tips lately stopped, branched and moved, as constants that no longer answer to crowding.

A fit learns the effects of crowding and of age on a young colony, where they also stand in for its other changes.
Carried forward, they slow growth more than it has ever slowed. The rates that they last gave are the safer guess.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.colony import Colony
from brwfit.model.params import DECLARATIONS, Params
from brwfit.model.walk.directions import unit
from brwfit.model.walk.fields.trails import TrailMap
from brwfit.model.walk.history import founders_of
from brwfit.model.walk.offspring import STALLING_PACE, branching_chance_at, early_factor
from brwfit.model.walk.tree import Tips, Tree

LATE_SHARE = 1 / 6  # The last share of a run, which is also the last interval of the growth curves that are fitted.
_CHANGING = ("branching.early", "branching.trend", "branching.crowding", "trails.contact", "trails.slowdown")


def steady_rates(params: Params, runs: Sequence[Colony]) -> dict[str, float]:
    """Return the changes to `params` that hold its rates at their means over the last generations of its `runs`."""
    rows = [row for run in runs for row in _late_tips(run)]
    t, stride, crowding, pace = np.hstack(rows) if rows else np.empty((4, 0))
    goes_on = pace >= STALLING_PACE
    if not goes_on.any():
        return {}
    branching, mean_pace = params.branching, float(pace[goes_on].mean())
    exposure = (stride if params.per_length else pace) * goes_on
    # A full step becomes shorter by the mean pace, and the chances are those of a full step.
    weights = mean_pace * exposure / exposure.sum()
    curb = np.exp(-branching.crowding * crowding)
    generations = range(params.generations)
    splits = np.array([branching_chance_at(params, each) for each in generations])[t.astype(int)] * curb
    buds = np.array([branching.side_chance * early_factor(params, each) for each in generations])[t.astype(int)]
    rates = {
        "speed": params.speed * mean_pace,
        "branching.stop_chance": 1 - goes_on.mean() * (1 - branching.stop_chance),
        "branching.chance": weights @ splits,
        "branching.side_chance": weights @ (buds * curb if branching.crowded_buds else buds),
    }
    limited = {name: float(np.clip(rate, *DECLARATIONS[name].limits or ())) for name, rate in rates.items()}
    return dict.fromkeys(_CHANGING, 0.0) | limited


def _late_tips(run: Colony) -> Iterator[Array]:
    """Yield, for each late generation, its number and its tips' strides, crowding and pace, as shape (4, tips)."""
    params, position = run.params, run.xy @ [1, 1j]
    steps = np.where(run.parent < 0, 0, position - position[run.parent])
    nodes = Tips(run.parent, position, unit(steps), np.abs(steps), founders_of(run.parent))
    trails, tree = TrailMap(params.trails), Tree(len(run))
    for t in range(int(params.generations * (1 - LATE_SHARE)), params.generations):
        first, stop = np.searchsorted(run.generation, [t, t + 1])
        older = nodes[np.arange(tree.size, first)]
        tree.add(older, t - 1)
        trails.lay(older, tree)
        tips = nodes[np.arange(first, stop)]
        tree.add(tips, t)
        sensed = trails.sense(tips, tree)
        yield np.array([np.full(len(tips), t), tips.speed, sensed.crowding, sensed.pace])
