"""The flesh on the walk: the width of each stroke and the solid core."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.colony import Colony
from brwfit.model.params import Params


def core_radius(params: Params) -> float:
    return params.founders.radius + params.body.core_growth * params.generations


def stroke_widths(colony: Colony) -> Array:
    """The width at each node: stroke_width × exp(thickening × age) × (1 − taper × exp(−time to end / τ))."""
    params, body = colony.params, colony.params.body
    times = np.arange(params.generations + 1)
    ages = 1 - times / max(params.generations, 1)
    widths = (params.stroke_width * np.exp(body.thickening * ages))[colony.generation]
    if body.taper:
        widths *= (1 - body.taper * np.exp(-times / body.taper_time))[_steps_to_end(colony.parent)]
    if body.unevenness:
        rng = np.random.default_rng(colony.seed).spawn(1)[0]
        widths *= np.exp(body.unevenness * rng.standard_normal(len(widths)).clip(-2.5, 2.5))
    return widths


@kernel
def _steps_to_end(parent: Array) -> Array:
    steps = np.zeros(parent.size, np.int64)
    for node in range(parent.size - 1, -1, -1):
        if parent[node] >= 0:
            steps[parent[node]] = max(steps[parent[node]], steps[node] + 1)
    return steps
