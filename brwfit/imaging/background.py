"""The brightness that bare agar would have at every pixel, under the colony too."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, fill_holes, grow, pieces, resize, shrink, spread

FIT_POINTS = 6000
OUTSKIRTS = 0.3
# The polynomial's degree, and how deep into the field it may look, as it works inwards from the edge.
STAGES = ((0, 0.15), (1, 0.15), (2, 0.2), (2, 0.3), (2, 0.5), (2, 1.0), (4, 1.0))


@dataclass(frozen=True)
class Background:
    surface: Array
    noise: float


def depth_in(field: Mask) -> Array:
    """Distance from the field's edge, from 0 to 1 in its middle."""
    distance = ndimage.distance_transform_edt(np.pad(field, 1))[1:-1, 1:-1]
    return (distance / distance.max()).astype(np.float32)


def fit_background(plane: Array, field: Mask, depth: Array, floor: float) -> Background:
    """Fit a slightly smoothed `plane`. The colony may cover most of the field, but not most of its edge.

    The noise is never taken to be below `floor`.
    """
    slope = np.hypot(*np.gradient(plane))
    calm = field & ~grow(slope > max(3 * float(np.quantile(slope[field], 0.35)), floor), 1)
    if calm.sum() < 0.05 * field.sum():
        calm = field
    surface, noise = _polynomial(plane, calm, depth, floor)
    # What a polynomial cannot follow (a reflection, the glow of the rim) is taken from the agar nearby.
    residual = plane - surface
    correction = np.zeros_like(residual)
    outskirts = calm & (depth < OUTSKIRTS)
    labels, areas = pieces(outskirts, diagonal=False)
    # Faint parts in the midst of a colony pass for agar, so there the polynomial stands.
    gap = max(2, round(0.05 * np.sqrt(field.sum())))
    marked = (np.abs(residual) > 4 * noise) & ~calm & (depth > OUTSKIRTS)
    amid = ndimage.minimum_filter(fill_holes(grow(marked, gap)), 2 * gap + 1)
    for _ in range(6):
        agar = calm & ~amid & (np.abs(residual - correction) < 3 * noise)
        # Far from the middle, whatever is reached from agar without crossing an edge is agar in other light.
        agar |= (np.bincount(labels[agar & outskirts], minlength=len(areas)) > 0.3 * areas)[labels]
        correction = _local_mean(residual, agar, 0.04 * np.sqrt(field.sum()))
    return Background(surface + correction, max(floor, spread((residual - correction)[agar])))


def _polynomial(plane: Array, calm: Mask, depth: Array, floor: float) -> tuple[Array, float]:
    box = bounds(calm)
    y, x = ((np.arange(size) - s.start) / (s.stop - s.start) * 2 - 1 for size, s in zip(plane.shape, box, strict=True))
    rows, columns = (index[:: 1 + len(index) // FIT_POINTS] for index in np.nonzero(calm))
    values, depths = plane[rows, columns], depth[rows, columns]
    error = None
    for degree, reach in STAGES:
        powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
        terms = np.column_stack([x[columns] ** i * y[rows] ** j for i, j in powers])
        allowed = depths <= max(reach, np.quantile(depths, 0.1))
        if error is None:
            error = values - np.median(values[allowed])
            noise = max(floor, spread(error[allowed]))
        for _ in range(5):
            # Tukey's biweight; the damping keeps high powers tame where the colony hides the agar.
            weights = allowed * np.clip(1 - (error / (3.5 * noise)) ** 2, 0, None) ** 2
            damping = np.diag([1e-9 + 1e-5 * weights.sum() * (i + j > 2) for i, j in powers])
            coefficients = np.linalg.solve((terms.T * weights) @ terms + damping, terms.T @ (weights * values))
            error = values - terms @ coefficients
            noise = max(floor, spread(error[allowed & (np.abs(error) < 4 * noise)]))
    x, y = x.clip(-1.1, 1.1), y.clip(-1.1, 1.1)
    surface = sum(c * np.outer(y**j, x**i) for c, (i, j) in zip(coefficients, powers, strict=True))
    return np.asarray(surface, np.float32), noise


def _local_mean(values: Array, known: Mask, reach: float) -> Array:
    """A Gaussian mean of the known values, which fades to 0 far from any."""
    side = max(8, max(values.shape) // 4)
    total, weight = shrink(values * known, side), shrink(known, side)
    sigma = reach * max(total.shape) / max(values.shape)
    mean = ndimage.gaussian_filter(total, sigma) / (ndimage.gaussian_filter(weight, sigma) + 0.02)
    return resize(mean, values.shape)
