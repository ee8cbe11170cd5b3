"""The light of each frame is matched to that of one reference frame, by a gain and a smooth surface."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import ndimage

from brwfit.common.arrays import Array
from brwfit.imaging.raster import resize, robust_std

GRID = 64  # The light is compared at about this many points along each side.
DEGREE = 4  # Of the surface. A higher one would follow a wide colony.
TUKEY = 4.0  # Standard deviations past which a point is taken for colony, and has no weight.
MOST_GAIN = 4.0  # Exposures differ by at most this factor.
MEDIAN_SAMPLES = 7  # Along each side of the window of a local median.


def light_points(shape: tuple[int, ...]) -> Array:
    """Return the points, as column + 1j × row, at which the light is compared."""
    rows, columns = (np.linspace(1, side - 2, GRID).round() for side in shape)
    return (columns + 1j * rows[:, None]).ravel()


@dataclass(frozen=True)
class Light:
    """A frame's values times `gain`, less the Legendre surface of `coefficients`, match those of the reference."""

    gain: float
    coefficients: Array

    @classmethod
    def fit(cls, values: Array, reference: Array) -> "Light":
        """Fit the values at the `light_points` to the reference's. NaN marks a point that a frame does not show."""
        is_seen = np.isfinite(values + reference)
        coefficients = np.zeros((DEGREE + 1, DEGREE + 1))
        if not is_seen.any():
            return cls(1.0, coefficients)
        values, reference = values[is_seen], reference[is_seen]
        gain = _gain(values, reference)
        difference = gain * values - reference
        axis = np.linspace(-1, 1, GRID)
        terms = legendre.legvander2d(np.repeat(axis, GRID), np.tile(axis, GRID), [DEGREE, DEGREE])[is_seen]
        degrees = np.add.outer(np.arange(DEGREE + 1), np.arange(DEGREE + 1)).ravel()
        residuals = difference - np.median(difference)
        for degree in (1, 1, 1, 2, 2, DEGREE, DEGREE):  # A stiff surface first finds which points are colony.
            weights = (1 - (residuals / (TUKEY * robust_std(residuals) + 1e-12)) ** 2).clip(0) ** 2
            used = terms[:, degrees <= degree]
            weighted = used.T * weights
            solution = np.linalg.lstsq(weighted @ used, weighted @ difference, rcond=1e-8)[0]
            residuals = difference - used @ solution
        coefficients.ravel()[degrees <= DEGREE] = solution
        return cls(gain, coefficients)

    def surface(self, shape: tuple[int, ...]) -> Array:
        down, across = (legendre.legvander(np.linspace(-1, 1, side), DEGREE).astype(np.float32) for side in shape)
        return np.asarray(down @ self.coefficients.astype(np.float32) @ across.T)

    def evened(self, plane: Array) -> Array:
        return np.float32(self.gain) * plane - self.surface(plane.shape)


def _gain(values: Array, reference: Array) -> float:
    """Return the ratio of exposures, or 1 if the background is too dark to show it."""
    is_lit = (values > 5 * robust_std(np.diff(values))) & (reference > 5 * robust_std(np.diff(reference)))
    if is_lit.mean() < 0.5:
        return 1.0
    return float(np.clip(np.median(reference[is_lit] / values[is_lit]), 1 / MOST_GAIN, MOST_GAIN))


def local_median(plane: Array, side: float) -> Array:
    """Return the median in windows about `side` pixels wide, from a grid of samples in each."""
    stride = max(min(round(side / MEDIAN_SAMPLES), *plane.shape), 1)
    samples = ndimage.uniform_filter(plane, 2)[stride // 2 :: stride, stride // 2 :: stride]
    return resize(ndimage.median_filter(samples, MEDIAN_SAMPLES, mode="reflect"), plane.shape)
