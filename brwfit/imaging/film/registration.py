"""Bringing an earlier frame into register with a later one, where the dish was shifted or turned between them.

A colony only gains ground, so the right motion is the one that puts the earlier outline inside the later colony.
Points are column + 1j × row.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.motion import Motion, outline_points
from brwfit.imaging.raster import bounds, corner_of, points_of, resize

OUTLINE_POINTS = 1500  # Points sampled from an outline, which are enough to tell a misfit of 1%.
SLACK = 1.0  # Pixels by which an outline may lie outside the later colony and still count as inside.
IN_PLACE = 0.03  # A frame with no more than this share of its outline outside is left alone.
NEARLY_IN_PLACE = 0.1  # If a small motion leaves no more than this share outside, large ones are not tried.
CLEARLY_BETTER = 0.6  # A motion must cut the share outside by this factor: some motion always fits a little better.
CENTRING = 0.1  # Weight of depth inside against distance outside. It centres a drop that would fit anywhere.
COARSE_SIDE = 112  # Pixels across the later colony in the search of all turns.
COARSE_STEP = 1.5  # Coarse pixels by which the outline moves from one turn to the next.
CANDIDATES = 6  # The number of turns from the coarse search that are refined.
FINE_SIDE = 1600  # The most pixels across the later colony at which distances are taken.


@dataclass(frozen=True)
class Registration:
    """A registration says where an earlier frame lies in a later one.

    Attributes
    ----------
    motion : Motion
        The map from the earlier frame to the later.
    outside : float
        The share of the earlier outline that `motion` leaves outside the later colony.
    moved : bool
        Whether `motion` differs from that of a dish that stood still.
    """

    motion: Motion
    outside: float
    moved: bool


def register(earlier: Mask, later: Mask, unmoved: Motion | None = None) -> Registration:
    """Find the turn and shift that take `earlier` onto `later`.

    Parameters
    ----------
    earlier, later : ndarray of bool, shape (rows, columns)
        The masks of two frames. They may differ in shape, and neither is empty.
    unmoved : Motion, optional
        The motion if the dish stood still, by default the identity. It is returned exactly unless another is
        clearly better.

    Returns
    -------
    Registration
        Its shift is in pixels of `later`.

    Examples
    --------
    >>> later = np.zeros((60, 60), bool)
    >>> later[30, 10:50] = later[10:30, 20] = True
    >>> register(later, later).moved
    False
    >>> found = register(np.roll(later, 7, axis=0), later)
    >>> round(found.motion.shift.imag)
    -7
    """
    unmoved = unmoved or Motion()
    outline = outline_sample(earlier)
    before = share_outside(unmoved(outline), later)
    if before <= IN_PLACE:
        return Registration(unmoved, before, False)

    cost = _ChamferCost(outline, later)
    best = cost.refine(unmoved, step=3)
    if share_outside(best(outline), later) > min(NEARLY_IN_PLACE, CLEARLY_BETTER * before) or before > 0.5:
        starts, step = _coarse_search(unmoved, earlier, later)
        best = min([best, *(cost.refine(start, step) for start in starts)], key=cost)
    after = share_outside(best(outline), later)
    if after < min(CLEARLY_BETTER * before, before - IN_PLACE):
        return Registration(best, after, True)
    return Registration(unmoved, before, False)


def outline_sample(mask: Mask) -> Array:
    """Return some points of a mask's outline, which are the same at each call."""
    return np.random.default_rng(0).permutation(outline_points(mask))[:OUTLINE_POINTS]


def share_outside(points: Array, mask: Mask) -> float:
    """Return the share of the points that lie farther than `SLACK` from the mask."""
    near = points[:, None] + SLACK * np.array([0, 1, -1, 1j, -1j])
    covered = ndimage.map_coordinates(mask, np.rint([near.imag, near.real]), order=0)
    return float(1 - covered.any(axis=1).mean())


class _ChamferCost:
    """How badly a motion puts an outline inside a colony: a robust mean of signed distances (chamfer matching)."""

    def __init__(self, outline: Array, later: Mask) -> None:
        self.outline = outline
        box = bounds(later, margin=max(later.shape) // 20)
        self.corner = corner_of(box)
        self.stride = math.ceil(max(later[box].shape) / FINE_SIDE)
        colony = np.pad(later[box][:: self.stride, :: self.stride], 1)
        outside, inside = ndimage.distance_transform_edt(~colony), ndimage.distance_transform_edt(colony)
        self.costs = np.log1p(outside) - CENTRING * np.log1p(inside)

    def __call__(self, motion: Motion) -> float:
        points = (motion(self.outline) - self.corner) / self.stride + 1 + 1j
        return float(ndimage.map_coordinates(self.costs, [points.imag, points.real], order=1, mode="nearest").mean())

    def refine(self, start: Motion, step: float) -> Motion:
        """Return the best motion near `start`, which may be out by about `step` pixels."""
        points = start(self.outline)
        middle = complex(points.mean())
        radius = max(float(np.abs(points - middle).mean()), 1.0)

        def moved(by: Array) -> Motion:
            return start.turned(by[0] / radius, middle, complex(by[1], by[2]))

        options = {"initial_simplex": step * np.eye(4, 3), "xatol": 0.05, "fatol": 1e-4}
        return moved(
            optimize.minimize(lambda by: self(moved(by)), np.zeros(3), method="Nelder-Mead", options=options).x
        )


def _coarse_search(unmoved: Motion, earlier: Mask, later: Mask) -> tuple[list[Motion], float]:
    """Try all turns on coarse images, each with its best shift by cross-correlation.

    Return the most promising motions, and their precision in pixels.
    """
    box = bounds(later)
    height, width = later[box].shape
    pixel = max(max(height, width) / COARSE_SIDE, 1.0)
    shape = math.ceil(height / pixel), math.ceil(width / pixel)
    padded = np.pad(later[box], ((0, math.ceil(pixel) + 1),) * 2)
    cover = np.sqrt(resize(padded, shape, (0, 0, shape[1] * pixel, shape[0] * pixel)).clip(0))
    side = fft.next_fast_len(3 * max(shape) // 2 + 2, real=True)
    spectrum = fft.rfft2(cover, (side, side))
    corner = corner_of(box) + (1 + 1j) * (pixel - 1) / 2

    points = unmoved(np.random.default_rng(0).permutation(points_of(earlier))[: 10 * OUTLINE_POINTS])
    middle = complex(points.mean())
    offsets = (points - middle) / pixel
    count = max(12, math.ceil(2 * math.pi * np.quantile(np.abs(offsets), 0.9) / COARSE_STEP))
    scores, motions = np.empty(count), []
    for i, turn in enumerate(np.linspace(0, 2 * math.pi, count, endpoint=False)):
        turned = offsets * cmath.exp(1j * turn)
        rows, columns = np.rint(turned.imag).astype(int) % side, np.rint(turned.real).astype(int) % side
        cells = rows * side + columns
        image = np.bincount(cells, minlength=side * side).reshape(side, side).astype(np.float32)
        overlap = fft.irfft2(spectrum * fft.rfft2(image).conj(), (side, side))[: shape[0], : shape[1]]
        row, column = np.unravel_index(overlap.argmax(), overlap.shape)
        scores[i] = overlap.max()
        motions.append(unmoved.turned(turn, middle, corner + pixel * complex(column, row) - middle))
    peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores >= np.roll(scores, -1)))
    best_first = peaks[np.argsort(-scores[peaks], kind="stable")]
    return [motions[i] for i in best_first[:CANDIDATES]], pixel
