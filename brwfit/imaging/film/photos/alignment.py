"""Two photographs are registered on all that stands still in them: grain, dust, the dish, and the older colony.

Cross-correlation gives a rough shift, turn and zoom, and robust Gauss-Newton steps (Lucas-Kanade) refine it on an
image pyramid. Points are column + 1j × row.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from brwfit.common.arrays import Array, sample
from brwfit.imaging.film.motion import STILL, Motion, displacement, resample
from brwfit.imaging.film.photos.light import Light, light_points
from brwfit.imaging.raster import robust_std

FINEST_SIDE = 800  # The finest level of a pyramid has at most the area of a square of this side.
COARSEST_SIDE = 64  # The coarsest has at least the area of a square of this side, if the image does.
LANDMARKS = 5000  # The most pixels of a level that are compared. They are the steepest.
MOST_STEPS = 15
SETTLED = 0.02  # Pixels. A smaller step ends the refinement.
# A search tries each of its zooms at each of its turns, in degrees: small ones on a fine level, or all on the coarsest.
NEAR = [zoom * cmath.rect(1, math.radians(turn)) for turn in range(-6, 7, 2) for zoom in (0.92, 0.96, 1, 1.04, 1.08)]
FAR = [zoom * cmath.rect(1, math.radians(turn)) for turn in range(0, 360, 5) for zoom in (0.87, 1, 1.15)]
SEARCH_SIDE = 300  # The fine level of a search has at most the area of a square of this side.
STARTS = 3  # The number of a search's best guesses that are refined.
MOST_ZOOM = 1.4  # A fit whose zoom differs from that expected by more than this factor has run away.
MATCHED = 0.2  # Frames whose landmarks correlate less than this have nothing in common.
BETTER = 1.1  # A far motion must raise the correlation by this factor, since a round dish fits at any turn.
ONE_SIDED = 0.001  # A change is in one direction only if that in the other is less than this share of it.
GRAINIER = 1.15  # A motion is real if the frames differ by this many times more without it, at the usual pixel.


def values_at(plane: Array, points: Array) -> Array:
    """Interpolate an image at points. Those beyond its edge give NaN."""
    return ndimage.map_coordinates(plane, [points.imag, points.real], order=1, cval=math.nan)


class Level:
    """One level of a pyramid. Its detail is band-passed and compressed, so that neither light nor glare dominates."""

    def __init__(self, plane: Array, binning: int) -> None:
        self.to_image = Motion.resizing(binning)
        self.smooth = ndimage.gaussian_filter(plane, 1, truncate=3)
        detail = self.smooth - ndimage.uniform_filter(self.smooth, 9)
        scale = max(4 * robust_std(sample(detail, 200)), 0.05 * float(np.abs(detail).max()), 1e-20)
        self.detail = np.tanh(detail / scale)

    @cached_property
    def landmarks(self) -> tuple[Array, Array, Array]:
        """The steepest points, with the detail and its gradient at each."""
        down, across = np.gradient(self.detail)
        steepness = ndimage.uniform_filter(down**2 + across**2, 3).ravel()
        count = min(4 * LANDMARKS, steepness.size // 5)
        chosen = np.sort(np.argpartition(steepness, -count)[-count:])[:: math.ceil(count / LANDMARKS)]
        rows, columns = np.unravel_index(chosen, self.detail.shape)
        return columns + 1j * rows, self.detail[rows, columns], across[rows, columns] + 1j * down[rows, columns]

    def local(self, motion: Motion) -> Motion:
        """Express a motion between images in the pixels of this level."""
        return self.to_image.inverse.after(motion.after(self.to_image))

    def whole(self, motion: Motion) -> Motion:
        """Undo `local`."""
        return self.to_image.after(motion.after(self.to_image.inverse))


def binnings_for(shape: tuple[int, ...]) -> list[int]:
    """Return the binning of each level of a pyramid, from coarse to fine."""
    side = math.sqrt(shape[0] * shape[1])
    binnings = [math.ceil(side / FINEST_SIDE)]
    while side / (2 * binnings[0]) >= COARSEST_SIDE:
        binnings.insert(0, 2 * binnings[0])
    return binnings


def pyramid(plane: Array, binnings: list[int]) -> list[Level]:
    finest = Image.fromarray(plane).reduce(binnings[-1])
    return [Level(np.asarray(finest.reduce(binning // binnings[-1])), binning) for binning in binnings]


@dataclass(frozen=True)
class Match:
    """`motion` takes the earlier frame's points to the later's, and `correlation` says how alike they are."""

    motion: Motion
    correlation: float


def align(earlier: list[Level], later: list[Level], expected: Motion, good_enough: float = 1.0) -> Match:
    """Find the shift, turn and zoom between two photographs.

    Parameters
    ----------
    earlier, later : list of Level
        The two frames' pyramids.
    expected : Motion
        The motion if nothing moved. It is returned unless another is plainly better.
    good_enough : float, optional
        If a motion near the expected one reaches this correlation, no far one is tried.

    Returns
    -------
    Match
    """
    best = _refined(earlier[-2:], later[-2:], expected)
    fine = max(sum(level.detail.size <= SEARCH_SIDE**2 for level in later) - 1, 0)
    for level, factors in ((fine, [1 + 0j]), (fine, NEAR), (0, FAR)):
        if best.correlation >= good_enough:
            break
        for start in _guesses(earlier[level], later[level], expected, factors):
            found = _refined(earlier[level:], later[level:], start)
            is_sane = 1 / MOST_ZOOM < abs(found.motion.factor / expected.factor) < MOST_ZOOM
            if is_sane and found.correlation > max(BETTER * best.correlation, MATCHED):
                best = found
    is_small = displacement(best.motion, expected, earlier[-1].detail.shape) < STILL
    if is_small or best.correlation < MATCHED or _is_only_growth(earlier[-1], later[-1], expected, best.motion):
        return Match(expected, best.correlation)
    return best


def _refined(earlier: list[Level], later: list[Level], motion: Motion) -> Match:
    for template, image in zip(earlier, later, strict=True):
        motion = template.whole(_lucas_kanade(template, image, template.local(motion)))
    return Match(motion, _correlation(earlier[-1], later[-1], motion))


def _lucas_kanade(template: Level, image: Level, motion: Motion) -> Motion:
    """Refine a motion by inverse compositional steps, with Cauchy weights against what has grown."""
    points, values, gradients = template.landmarks
    middle, radius = points.mean(), max(float(points.std()), 1.0)
    lever = gradients * np.conj(points - middle) / radius
    jacobian = np.column_stack([gradients.real, gradients.imag, lever.real, lever.imag])
    for _ in range(MOST_STEPS):
        residuals = values_at(image.detail, motion(points)) - values
        is_seen = np.isfinite(residuals)
        residuals = np.nan_to_num(residuals)
        weights = is_seen / (1 + (residuals / (2 * robust_std(residuals[is_seen]) + 1e-3)) ** 2)
        weighted = jacobian.T * weights
        normal = weighted @ jacobian
        step = np.linalg.solve(normal + (1e-3 * normal.trace() + 1e-9) * np.eye(4), weighted @ residuals)
        stretch = complex(step[2], step[3]) / radius
        update = Motion(1 + stretch, complex(step[0], step[1]) - stretch * middle)
        motion = motion.after(update.inverse)
        if np.abs(step).max() < SETTLED:
            break
    return motion


def _correlation(template: Level, image: Level, motion: Motion) -> float:
    points, values, _ = template.landmarks
    seen = np.nan_to_num(values_at(image.detail, template.local(motion)(points)))
    return float(seen @ values / (np.linalg.norm(seen) * np.linalg.norm(values) + 1e-20))


def _guesses(template: Level, image: Level, expected: Motion, factors: list[complex]) -> Iterator[Motion]:
    """Yield the best few of some turns and zooms, each with its best shift by cross-correlation."""
    rows, columns = image.detail.shape
    shape = fft.next_fast_len(3 * rows // 2, real=True), fft.next_fast_len(3 * columns // 2, real=True)
    spectrum, middle = fft.rfft2(image.detail, shape), complex(columns, rows) / 2
    scored = []
    for factor in factors:
        motion = Motion(factor, middle * (1 - factor)).after(template.local(expected))
        moved = resample(template.detail, motion.inverse, image.detail.shape, fill=0)
        overlap = fft.irfft2(spectrum * fft.rfft2(moved, shape).conj(), shape)
        peak = np.array(np.unravel_index(overlap.argmax(), shape))
        down, across = np.where(peak > np.array(shape) // 2, peak - shape, peak)
        score = overlap.max() / (np.linalg.norm(moved) + 1e-20)
        scored.append((score, Motion(1, complex(across, down)).after(motion)))
    for _, motion in sorted(scored, key=lambda pair: -pair[0])[:STARTS]:
        yield template.whole(motion)


def _is_only_growth(earlier: Level, later: Level, expected: Motion, found: Motion) -> bool:
    """Tell whether the frames differ in one direction only if nothing moved, as when a disc widens.

    A zoom would fit such frames too. A real motion makes one side of each thing lighter and the other darker.
    """
    before, points = earlier.smooth, light_points(earlier.smooth.shape)
    differences = []
    for motion in (expected, found):
        after = resample(later.smooth, earlier.local(motion), before.shape)
        differences.append(Light.fit(values_at(after, points), values_at(before, points)).evened(after) - before)
    changes = np.array([sample(difference, 300) for difference in differences])
    changes = changes[:, np.isfinite(changes).all(axis=0)]
    if not changes.size:
        return False
    noise, noise_if_moved = map(robust_std, changes)
    if noise > GRAINIER * noise_if_moved + 1e-3 * np.abs(changes).max():
        return False
    excess = (np.abs(changes) - 4 * noise).clip(0) ** 2
    lighter, darker = (excess * (changes > 0)).sum(axis=1), (excess * (changes < 0)).sum(axis=1)
    (lost, lost_if_moved), (gained, _) = sorted([lighter, darker], key=lambda sums: sums[0])
    return bool(lost < ONE_SIDED * gained and lost <= lost_if_moved + ONE_SIDED**2 * gained)
