"""How the colony varies round its circumference."""

import math
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import observable
from brwfit.observables.scales import log
from brwfit.observables.shape.geometry import Shape, shared

SPECTRUM_BANDS = np.array([2, 4, 8, 16, 32, 64, 128])  # Edges, in waves round the colony.
_RAYS = 512
_DIRECTIONS = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)
_SECTOR_DOUBLINGS = 4  # The envelope's sector is 2⁴ rays, or 11.25°.
_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 2000  # For each radius of a ray's length; between them, one for each pixel.


class _Rays(NamedTuple):
    """For each ray from the centre, how much of it lies in the colony, and how far out it last does, in radii."""

    length_inside: Array
    reach: Array


@shared
def _rays(shape: Shape) -> _Rays:
    per_radius = min(max(int(shape.radius), _FEWEST_SAMPLES), _MOST_SAMPLES)
    steps = _DIRECTIONS * (shape.radius / per_radius)
    samples = per_radius * 6 // 5  # Rays are 1.2 radii long, since 1% of the area lies beyond the radius.
    return _Rays(*_cast(shape.mask, shape.centre, steps, samples) / per_radius)


@observable("outline", scale=log(0.005), title="unevenness of reach")
def roughness(shape: Shape) -> float:
    """Standard deviation over mean of the envelope: the farthest reach in each sliding 11.25° sector."""
    envelope = _rays(shape).reach
    for doubling in range(_SECTOR_DOUBLINGS):
        shift = 2**doubling
        shifted = np.concatenate([envelope[shift:], envelope[:shift]])
        envelope = np.maximum(envelope, shifted)
    return float(envelope.std() / envelope.mean()) if envelope.any() else math.nan


@observable("outline", "radii")
def mean_reach(shape: Shape) -> float:
    """Mean over all directions of the distance to the colony's farthest point in that direction."""
    return float(_rays(shape).reach.mean())


@observable("outline", "radii", size=len(SPECTRUM_BANDS) - 1, scale=log(0.002), title="lobing")
def angular_spectrum(shape: Shape) -> Array:
    """Amplitude of the length of colony along a ray, as it turns: modes 2–3, 4–7, 8–15, 16–31, 32–63, 64–127."""
    power = np.abs(np.fft.rfft(_rays(shape).length_inside)) ** 2 * (2 / _RAYS**2)
    return np.sqrt(np.add.reduceat(power, SPECTRUM_BANDS)[:-1])


@kernel
def _cast(mask: Mask, centre: complex, steps: Array, samples: int) -> Array:
    """Return for each ray the number of samples in the colony (row 0), and the number of the last one (row 1)."""
    found = np.zeros((2, steps.size))
    rows, columns = np.empty(samples, np.uint32), np.empty(samples, np.uint32)
    bottom, right = mask.shape[0] - 1.0, mask.shape[1] - 1.0
    for ray in range(steps.size):
        step = steps[ray]
        for sample in range(samples):  # A loop of its own vectorises. What leaves the mask falls on its blank border.
            columns[sample] = np.int32(min(max(centre.real + 0.5 + (sample + 0.5) * step.real, 0.0), right))
            rows[sample] = np.int32(min(max(centre.imag + 0.5 + (sample + 0.5) * step.imag, 0.0), bottom))
        inside = last = 0
        for sample in range(samples):
            hit = mask[rows[sample], columns[sample]]
            inside += hit
            last = sample + 1 if hit else last
        found[0, ray], found[1, ray] = inside, last
    return found
