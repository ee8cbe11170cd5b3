"""The brightness that bare agar would have at every pixel, under the colony too."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, dilate, fill_holes, label_components, resize, robust_std, shrink

# The polynomial is fitted to about this many pixels, which bounds its cost.
FIT_POINTS = 6000
# Depths run from 0 at the field's edge to 1 in its middle. Up to this one, smooth pixels are mostly agar.
OUTSKIRTS = 0.3
# A pixel is smooth if its gradient is below this many times a low quantile of all gradients, which is the noise's.
SMOOTH_GRADIENT, NOISE_QUANTILE = 3, 0.35
# With a smaller share of smooth pixels the agar is textured, and every pixel is used.
LEAST_SMOOTH_SHARE = 0.05
# In noise levels: what may be agar, what cannot be, and where Tukey's biweight falls to zero.
AGAR_NOISE, OUTLIER_NOISE, BIWEIGHT_CUTOFF = 3, 4, 3.5
# Shares of the field's width: the gaps that are closed to find a colony's interior, and the local correction's blur.
INTERIOR_GAP, CORRECTION_BLUR = 0.05, 0.04
# A smooth region in the outskirts is agar throughout if this share of it is.
AGAR_SHARE = 0.3
FIT_ITERATIONS, CORRECTION_ITERATIONS = 5, 6
# The ridge penalty on powers above 2, per pixel. It keeps them tame where the colony hides the agar.
RIDGE = 1e-5
# The polynomial is held constant beyond this many half-widths of the fitted pixels.
EXTRAPOLATION = 1.1
# The polynomial's degree, and how deep into the field it may look, as it works inwards from the edge.
STAGES = ((0, 0.15), (1, 0.15), (2, 0.2), (2, 0.3), (2, 0.5), (2, 1.0), (4, 1.0))


@dataclass(frozen=True)
class Background:
    """The agar's brightness as a (rows, columns) `surface`, and the standard deviation of the agar about it."""

    surface: Array
    noise: float


def depth_in(field: Mask) -> Array:
    """Distance from the field's edge, from 0 to 1 in its middle."""
    distance = ndimage.distance_transform_edt(np.pad(field, 1))[1:-1, 1:-1]
    return (distance / distance.max()).astype(np.float32)


def fit_background(plane: Array, field: Mask, depth: Array, floor: float) -> Background:
    """Fit the agar's brightness. The colony may cover most of the field, but not most of its edge.

    Parameters
    ----------
    plane : (rows, columns) array
        Slightly smoothed.
    field : (rows, columns) array of bool
        Where there is agar or colony.
    depth : (rows, columns) array
        From `depth_in`.
    floor : float
        The least noise, in the plane's units.
    """
    slope = np.hypot(*np.gradient(plane))
    steepest = max(SMOOTH_GRADIENT * float(np.quantile(slope[field], NOISE_QUANTILE)), floor)
    smooth = field & ~dilate(slope > steepest, 1)
    if smooth.sum() < LEAST_SMOOTH_SHARE * field.sum():
        smooth = field
    surface, noise = _polynomial(plane, smooth, depth, floor)

    # What a polynomial cannot follow (a reflection, the glow of the rim) is taken from the agar nearby.
    residual = plane - surface
    correction = np.zeros_like(residual)
    outskirts = smooth & (depth < OUTSKIRTS)
    labels, areas = label_components(outskirts, diagonal=False)
    # Faint parts in the interior of a colony pass for agar, so there the polynomial stands.
    width = np.sqrt(field.sum())
    gap = max(2, round(INTERIOR_GAP * width))
    colony_edges = (np.abs(residual) > OUTLIER_NOISE * noise) & ~smooth & (depth > OUTSKIRTS)
    interior = ndimage.minimum_filter(fill_holes(dilate(colony_edges, gap)), 2 * gap + 1)
    for _ in range(CORRECTION_ITERATIONS):
        agar = smooth & ~interior & (np.abs(residual - correction) < AGAR_NOISE * noise)
        # Far from the middle, whatever is reached from agar without crossing an edge is agar in other light.
        agar_areas = np.bincount(labels[agar & outskirts], minlength=len(areas))
        agar |= (agar_areas > AGAR_SHARE * areas)[labels]
        correction = _local_mean(residual, agar, CORRECTION_BLUR * width)
    noise = max(floor, robust_std((residual - correction)[agar]))
    return Background(surface + correction, noise)


def _polynomial(plane: Array, smooth: Mask, depth: Array, floor: float) -> tuple[Array, float]:
    """A surface fitted to the `smooth` pixels by iteratively reweighted least squares, and the noise about it."""
    y, x = (_from_minus_one_to_one(size, side) for size, side in zip(plane.shape, bounds(smooth), strict=True))
    rows, columns = (index[:: 1 + len(index) // FIT_POINTS] for index in np.nonzero(smooth))
    values, depths = plane[rows, columns], depth[rows, columns]
    error = None
    for degree, reach in STAGES:
        powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
        terms = np.column_stack([x[columns] ** i * y[rows] ** j for i, j in powers])
        allowed = depths <= max(reach, np.quantile(depths, 0.1))
        if error is None:
            error = values - np.median(values[allowed])
            noise = max(floor, robust_std(error[allowed]))
        for _ in range(FIT_ITERATIONS):
            weights = allowed * np.clip(1 - (error / (BIWEIGHT_CUTOFF * noise)) ** 2, 0, None) ** 2
            ridge = np.diag([1e-9 + RIDGE * weights.sum() * (i + j > 2) for i, j in powers])
            coefficients = np.linalg.solve((terms.T * weights) @ terms + ridge, terms.T @ (weights * values))
            error = values - terms @ coefficients
            inliers = allowed & (np.abs(error) < OUTLIER_NOISE * noise)
            noise = max(floor, robust_std(error[inliers]))
    x, y = x.clip(-EXTRAPOLATION, EXTRAPOLATION), y.clip(-EXTRAPOLATION, EXTRAPOLATION)
    surface = sum(c * np.outer(y**j, x**i) for c, (i, j) in zip(coefficients, powers, strict=True))
    return np.asarray(surface, np.float32), noise


def _from_minus_one_to_one(size: int, side: slice) -> Array:
    """The coordinates along an axis of `size` pixels, scaled to span `side`."""
    return (np.arange(size) - side.start) / (side.stop - side.start) * 2 - 1


def _local_mean(values: Array, known: Mask, reach: float) -> Array:
    """A Gaussian mean of the known values, which fades to 0 far from any."""
    side = max(8, max(values.shape) // 4)
    total, weight = shrink(values * known, side), shrink(known, side)
    sigma = reach * max(total.shape) / max(values.shape)
    mean = ndimage.gaussian_filter(total, sigma) / (ndimage.gaussian_filter(weight, sigma) + 0.02)
    return resize(mean, values.shape)
