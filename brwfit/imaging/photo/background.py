"""This module estimates the brightness that bare agar would have at every pixel, under the colony too.

A robust polynomial is fitted from the field's edge inwards, and then corrected by a local mean. Depth runs from 0 at
the field's edge to 1 in its middle.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, dilate, fill_holes, label_components, resize, robust_std, shrink

NOISE_QUANTILE = 0.35  # This quantile of all gradients is taken for the noise's.
SMOOTH_GRADIENT = 3  # A pixel is smooth if its gradient is below this many times the noise's.
LEAST_SMOOTH_SHARE = 0.05  # If a smaller share of the field is smooth, the agar is textured and every pixel is used.

# Each stage of the fit has a polynomial degree, and a greatest depth of the pixels that it uses.
STAGES = ((0, 0.15), (1, 0.15), (2, 0.2), (2, 0.3), (2, 0.5), (2, 1.0), (4, 1.0))
FIT_POINTS = 6000  # The polynomial is fitted to about this many pixels, which bounds its cost.
FIT_ITERATIONS = 5  # Each stage reweights its pixels this many times.
BIWEIGHT_CUTOFF = 3.5  # Tukey's biweight falls to zero at this many standard deviations of the noise.
OUTLIER_NOISE = 4  # A residual of more than this many standard deviations cannot be agar.
RIDGE = 1e-5  # This ridge penalty per pixel, on powers above 2, keeps the fit flat where the colony hides the agar.
EXTRAPOLATION = 1.1  # The polynomial is held constant beyond this many half-widths of the fitted pixels.

CORRECTION_ITERATIONS = 6  # The local correction is estimated this many times.
CORRECTION_BLUR = 0.04  # It is a Gaussian mean, whose width is this share of the field's.
AGAR_NOISE = 3  # A residual of less than this many standard deviations may be agar.
OUTSKIRTS = 0.3  # Smooth pixels of less than this depth are mostly agar.
AGAR_SHARE = 0.3  # A smooth region in the outskirts is agar throughout if this share of it is.
INTERIOR_GAP = 0.05  # Gaps of this share of the field's width are closed to find a colony's interior.


@dataclass(frozen=True)
class Background:
    """`surface` is the agar's brightness at every pixel, and `noise` is the standard deviation about it."""

    surface: Array
    noise: float


def depth_in(field: Mask) -> Array:
    """Return each pixel's distance from the field's edge, scaled to 1 in its middle."""
    distance = ndimage.distance_transform_edt(np.pad(field, 1))[1:-1, 1:-1]
    return (distance / distance.max()).astype(np.float32)


def fit_background(plane: Array, field: Mask, depth: Array, floor: float) -> Background:
    """Fit the agar's brightness. The colony may cover most of the field, but not most of its edge.

    Parameters
    ----------
    plane : (rows, columns) array
        The image should be slightly smoothed.
    field : (rows, columns) array of bool
        It marks where there is agar or colony.
    depth : (rows, columns) array
        It comes from `depth_in`.
    floor : float
        The noise is taken to be at least this, in the plane's units.

    Returns
    -------
    Background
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
    """Fit a surface to the `smooth` pixels by iteratively reweighted least squares; return it and the noise."""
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
    """Return the coordinates along an axis of `size` pixels, scaled so that `side` runs from -1 to 1."""
    return (np.arange(size) - side.start) / (side.stop - side.start) * 2 - 1


def _local_mean(values: Array, known: Mask, reach: float) -> Array:
    """Return a Gaussian mean of the known values, which fades to 0 far from any."""
    side = max(8, max(values.shape) // 4)
    total, weight = shrink(values * known, side), shrink(known, side)
    sigma = reach * max(total.shape) / max(values.shape)
    mean = ndimage.gaussian_filter(total, sigma) / (ndimage.gaussian_filter(weight, sigma) + 0.02)
    return resize(mean, values.shape)
