"""The body of a colony: the width of the stroke along each step of the walk, and the solid core."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.colony import Colony
from brwfit.model.params import Params
from brwfit.model.yielding import yielded

CORE_DIRECTIONS = 256  # The number of directions in which a lobed core has a radius.
_LOBE_WIDTHS = 1.0  # The arc of the core's rim that a branch feeds, as a standard deviation in stroke widths.
_FARTHEST_DRAW = 2.5  # Draws of unevenness are clipped at this many standard deviations.


@dataclass(frozen=True)
class Flesh:
    """The strokes and cores from which a colony is drawn. Lengths are in steps, and points are x + iy.

    Attributes
    ----------
    middles, half_widths : ndarray of shape (nodes,)
        The centre and the half-width of the stroke at each node.
    centres : ndarray of shape (inocula,)
        The centre of each core.
    core_radii : ndarray of shape (inocula, directions)
        Each core's radius in equally spaced directions, anticlockwise from the x axis. A disc has one direction.
    """

    middles: Array
    half_widths: Array
    centres: Array
    core_radii: Array

    @property
    def smallest_core(self) -> float:
        return float(self.core_radii.min())

    @property
    def largest_core(self) -> float:
        return float(self.core_radii.max())


def body_of(colony: Colony) -> Flesh:
    """Return the strokes and cores of a colony, as its `params.body` describes them."""
    params, centres = colony.params, np.array(colony.params.dish.centres)
    middles, half_widths = colony.xy.view(np.complex128)[:, 0], stroke_widths(colony) / 2
    if params.body.yielding:
        middles, half_widths = yielded(colony, half_widths)
    is_lobed = params.body.core_lobing and params.body.core_growth and params.generations
    core_radii = _lobed_cores(colony) if is_lobed else np.full((len(centres), 1), core_radius(params))
    return Flesh(middles, half_widths, centres, core_radii)


def core_radius(params: Params) -> float:
    """Return the radius of a core without lobes at the end of the run, in steps."""
    return params.founders.radius + params.body.core_growth * params.generations


def _lobed_cores(colony: Colony) -> Array:
    """Return the cores' radii. A core advances faster in the directions in which its inoculum sent out more trail."""
    params, centres = colony.params, np.array(colony.params.dish.centres)
    # A colony that keeps only its living lines has lost founders, so each root's place tells its inoculum.
    points = colony.xy.view(np.complex128)[:, 0]
    off_rim = np.abs(np.abs(points[colony.parent < 0, None] - centres) - params.founders.radius)
    inoculum = off_rim.argmin(axis=1)[_founders_of(colony.parent)]
    turns = np.angle(points - centres[inoculum]) / (2 * np.pi)
    bins = inoculum * CORE_DIRECTIONS + np.rint(turns * CORE_DIRECTIONS).astype(int) % CORE_DIRECTIONS
    trail = np.bincount(bins, minlength=len(centres) * CORE_DIRECTIONS).reshape(len(centres), -1)
    arc = _LOBE_WIDTHS * params.stroke_width / core_radius(params)
    # A Gaussian blur round the rim is a product in Fourier space.
    frequencies = np.arange(CORE_DIRECTIONS // 2 + 1)
    gaussian = np.exp(-0.5 * (arc * frequencies) ** 2)
    blurred = np.fft.irfft(np.fft.rfft(trail) * gaussian)
    mean_trail = np.maximum(trail.mean(axis=1, keepdims=True), 1e-9)
    surplus = blurred / mean_trail - 1
    advance = params.body.core_growth * params.generations
    return params.founders.radius + advance * (1 + params.body.core_lobing * np.tanh(surplus))


def stroke_widths(colony: Colony) -> Array:
    """Return the width of the stroke at each node, in steps.

    It is stroke_width × exp(thickening × age) × (1 − taper × exp(−time to the end / taper_time)), times a
    log-normal factor for unevenness.
    """
    params, body = colony.params, colony.params.body
    times = np.arange(params.generations + 1)
    ages = 1 - times / max(params.generations, 1)
    widths = (params.stroke_width * np.exp(body.thickening * ages))[colony.generation]
    if body.taper:
        widths *= (1 - body.taper * np.exp(-times / body.taper_time))[_steps_to_end(colony.parent)]
    if body.unevenness:
        draws = np.random.default_rng(colony.seed).spawn(1)[0].standard_normal(len(widths))
        if body.unevenness_length:
            _autocorrelate(draws, colony.xy, colony.parent, body.unevenness_length * params.stroke_width)
        widths *= np.exp(body.unevenness * draws.clip(-_FARTHEST_DRAW, _FARTHEST_DRAW))
    return widths


@kernel
def _autocorrelate(draws: Array, xy: Array, parent: Array, length: float) -> None:
    """Make independent normal draws drift along each line, with a correlation of exp(−distance / length)."""
    for node in range(parent.size):
        if parent[node] >= 0:
            step = math.sqrt((xy[node, 0] - xy[parent[node], 0]) ** 2 + (xy[node, 1] - xy[parent[node], 1]) ** 2)
            kept = math.exp(-step / length)
            draws[node] = kept * draws[parent[node]] + math.sqrt(1 - kept**2) * draws[node]


@kernel
def _founders_of(parent: Array) -> Array:
    founder = np.arange(parent.size)
    for node in range(parent.size):
        if parent[node] >= 0:
            founder[node] = founder[parent[node]]
    return founder


@kernel
def _steps_to_end(parent: Array) -> Array:
    """Return the number of steps from each node to its farthest descendant."""
    steps = np.zeros(parent.size, np.int64)
    for node in range(parent.size - 1, -1, -1):
        if parent[node] >= 0:
            steps[parent[node]] = max(steps[parent[node]], steps[node] + 1)
    return steps
