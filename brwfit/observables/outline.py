"""How the colony varies round its circumference."""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import observable
from brwfit.observables.shape import Shape, shared

SPECTRUM_BANDS = np.array([2, 4, 8, 16, 32, 64, 128])
_RAYS = 512
_SECTOR = 16  # Rays; 11.25°.
_DIRECTIONS = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)


@shared
def _rays(shape: Shape) -> Array:
    """For each ray, how much of it lies in the colony, and how far out it last does, in radii."""
    samples = min(max(int(shape.radius), 64), 2000)
    return _cast(shape.mask, shape.centre, _DIRECTIONS * (shape.radius / samples), samples * 6 // 5) / samples


@observable("outline", log_offset=0.005)
def roughness(shape: Shape) -> float:
    """Standard deviation over mean of the envelope: the farthest reach in each sliding 11.25° sector."""
    reach = _rays(shape)[1]
    for shift in (1, 2, 4, _SECTOR // 2):
        reach = np.maximum(reach, np.concatenate([reach[shift:], reach[:shift]]))
    return float(reach.std() / reach.mean()) if reach.any() else math.nan


@observable("outline", "radii")
def mean_reach(shape: Shape) -> float:
    """Mean over all directions of the distance to the colony's farthest point in that direction."""
    return float(_rays(shape)[1].mean())


@observable("outline", "radii", size=len(SPECTRUM_BANDS) - 1, log_offset=0.002)
def angular_spectrum(shape: Shape) -> Array:
    """Amplitude of the length of colony along a ray, as it turns: modes 2–3, 4–7, 8–15, 16–31, 32–63, 64–127."""
    power = np.abs(np.fft.rfft(_rays(shape)[0])) ** 2 * (2 / _RAYS**2)
    return np.sqrt(np.add.reduceat(power, SPECTRUM_BANDS)[:-1])


@kernel
def _cast(mask: Mask, centre: complex, steps: Array, samples: int) -> Array:
    found = np.zeros((2, steps.size))
    for ray in range(steps.size):
        inside = last = 0
        for sample in range(samples):
            x = centre.real + 0.5 + (sample + 0.5) * steps[ray].real
            y = centre.imag + 0.5 + (sample + 0.5) * steps[ray].imag
            if 0 <= x < mask.shape[1] and 0 <= y < mask.shape[0]:
                hit = mask[np.uint32(y), np.uint32(x)]
                inside += hit
                last = max(last, hit * (sample + 1))
        found[0, ray], found[1, ray] = inside, last
    return found
