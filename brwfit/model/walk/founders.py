"""Generation 0, and the conditions that differ from one run to the next."""

import math
from typing import Any

import numpy as np

from brwfit.model.params import DECLARATIONS, Params
from brwfit.model.walk.directions import from_turns
from brwfit.model.walk.new_branches import spread_speeds
from brwfit.model.walk.tree import Tips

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
