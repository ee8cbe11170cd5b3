"""Generation 0, and the conditions that differ from one run to the next."""

import math
from typing import Any

import numpy as np

from brwfit.model.params import DECLARATIONS, Params
from brwfit.model.walk.directions import from_turns
from brwfit.model.walk.generation import Generation
from brwfit.model.walk.new_branches import spread_speeds
from brwfit.model.walk.tree import Tips, Waiting

_VARYING = {name: declared.limits for name, declared in DECLARATIONS.items() if declared.varies}


def with_variability(params: Params, rng: np.random.Generator) -> Params:
    """Return the parameters of one run, in which each that varies is multiplied by its own log-normal factor."""
    if not params.variability:
        return params
    spread, params = params.variability, params.model_copy(update={"variability": 0.0})
    for name, limits in _VARYING.items():
        assert limits is not None
        usual = params.value(name)
        factor = math.exp(spread * rng.standard_normal())
        value = min(max(usual * factor, limits[0]), limits[1])
        params = _replaced(params, name, round(value) if isinstance(usual, int) else value)
    return params


def _replaced(group: Any, name: str, value: float) -> Any:
    """Copy a group of parameters with one value changed. It skips validation, which would cost a tenth of a run."""
    head, _, rest = name.partition(".")
    return group.model_copy(update={head: _replaced(getattr(group, head), rest, value) if rest else value})


def place_founders(params: Params, rng: np.random.Generator) -> Tips:
    """Place the founders round each inoculum's rim, facing outward. The paper's lone root faces along x."""
    first, *others = [_founders_at(centre, index, params, rng) for index, centre in enumerate(params.dish.centres)]
    return sum(others, first)


def _founders_at(centre: complex, index: int, params: Params, rng: np.random.Generator) -> Tips:
    count, radius, scatter = params.founders.count, params.founders.radius, params.founders.scatter
    turns = np.arange(count) / count
    if count > 1 or radius > 0:
        turns += rng.random() + rng.uniform(-scatter, scatter, count) / count
    heading = from_turns(turns)
    speed = params.speed * np.exp(rng.uniform(-params.speed_variance, params.speed_variance, count))
    speed = spread_speeds(speed, params.founders.speed_spread, rng)
    numbers = np.arange(index * count, (index + 1) * count, dtype=np.int32)
    return Tips(np.full(count, -1), radius * heading + centre, heading, speed, numbers)


def hold_back(now: Generation, first_steps: Tips, late: Waiting) -> Tips:
    """Draw each founder's wait. Return the first steps of those that start at once, and put the others in `late`."""
    count = len(now.tips)
    waits = now.rng.exponential(now.params.founders.wait, count)
    due = (waits + now.rng.random(count)).astype(np.int64)[first_steps.parent]  # Rounding at random keeps the mean.
    late.add(first_steps[due > 0], due[due > 0])
    return first_steps[due == 0]
