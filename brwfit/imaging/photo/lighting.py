"""Shadows and glare: light that varies faster than the background's polynomial, and more softly than a colony."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.raster import dilate, extent, fill_holes, label_components, outline_of, resize, robust_std, shrink

# Lengths are in pixels of a copy this long.
WORKING_SIDE = 400
# An edge is a gradient that departs from those within a few pixels by this many noise levels.
EDGE_NOISE = 4
EDGE_SCALE = 3
# What `robust_std` gives for the magnitude of a vector of two unit normal components.
MAGNITUDE_STD = 1.7
# An edge also has this share of the strongest edges' strength. The copy is blurred by this many pixels first.
WEAKEST_EDGE = 0.1
BLUR = 0.8
# Under an edge, the light's gradient is taken from the nearest of these distances that has smooth pixels.
REACHES = (2, 5, 12)
# The weight of the wider reach, where the narrower has a full neighbourhood of weight 1.
WIDER_WEIGHT = 0.05
# Logarithms are taken of the brightness plus this share of its range, so that black has one.
BLACK = 0.02
# The light is uneven where it departs from a quadratic by this share of the colony's contrast.
UNEVEN = 0.25
FEWEST_AGAR_PIXELS = 50
# Within this distance of a mask lies its blurred edge, which is neither agar nor a further branch.
FRINGE = 2
# An outline counts against a mask where the edge under it has less than this share of the usual strength.
WEAK_EDGE = 0.35
# Shares of an outline's length: that may be soft before the light is evened, and before a warning; and by which
# evening must improve it.
SOFT_SHARE = 0.01
SOFT_SHARE_WARNED = 0.04
BETTER_OUTLINE = 0.02
# An edge's sharpness is the share of its gradient that a blur of this many pixels takes away, whatever its height.
SHARPNESS_SCALE = 1.5
# A reflection's edge has under this share of the colony's sharpness, unbroken for this share of the colony's extent.
BLURRED, BLURRED_LENGTH = 0.55, 0.15
# A highlight is above this share of the image's range, and has this share of the colony's area.
CLIPPED = 0.995
SMALLEST_HIGHLIGHT = 0.002
# Beside a colony above this share of the range, white is no glare; nor within this share of its extent of its middle.
BRIGHT_COLONY, INOCULUM = 0.8, 0.1
# A new mask is of the same colony if this share of it was in the old one, and keeps this share of the outline.
SAME_COLONY, OUTLINE_KEPT = 0.2, 0.6


@dataclass(frozen=True)
class Lighting:
    """The soft variation of a plane's brightness, found on a small copy.

    Attributes
    ----------
    plane : (rows, columns) array
    small : array
        The copy, with 0 for black.
    glare : array
        The variation, of the copy's shape, as light that is added.
    edges : array
        The strength of the strongest sharp edge within a pixel, in the copy.
    least_sharpness : float
        An edge that is less sharp than this counts as light, however high it is.
    """

    plane: Array
    small: Array
    glare: Array
    edges: Array
    least_sharpness: float = 0.0

    @classmethod
    def of(cls, plane: Array) -> "Lighting":
        small = shrink(plane, WORKING_SIDE) - min(0.0, float(plane.min()))
        return cls(plane, small, *_soft_part(small))

    def with_reflection_on(self, colony: Mask) -> "Lighting | None":
        """The lighting in which a mask's blurred outline counts as light, however steep; None if it has none."""
        least_sharpness = self._blur_limit(self._shrunk(colony))
        if least_sharpness is None:
            return None
        return Lighting(self.plane, self.small, *_soft_part(self.small, least_sharpness), least_sharpness)

    def is_uneven(self, colony: Mask) -> bool:
        """Whether a mask may have suffered: its outline is soft in places, or the light round it is patchy."""
        inside = self._shrunk(colony)
        if not inside.any():
            return False
        if self._soft_share(inside) > SOFT_SHARE:
            return True
        around = dilate(inside, max(6, extent(inside) // 12)) & ~dilate(inside, FRINGE)
        if around.sum() < FEWEST_AGAR_PIXELS:
            return False
        flat = self.small - self.glare
        contrast = abs(np.median(flat[inside]) - np.median(flat[around]))
        y, x = (np.argwhere(around) / WORKING_SIDE).T
        terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
        patchiness = self.glare[around] - terms @ np.linalg.lstsq(terms, self.glare[around])[0]
        return bool(np.ptp(np.quantile(patchiness, [0.005, 0.995])) > UNEVEN * contrast)

    def evened(self) -> Iterator[Array]:
        """The plane with the variation divided out, as a shadow, and then with it subtracted, as glare."""
        floor = BLACK * float(np.ptp(self.small))
        shade = np.exp(_soft_part(np.log(self.small + floor), self.least_sharpness)[0])
        lifted = self.plane.astype(np.float32) + np.float32(floor - min(0.0, float(self.plane.min())))
        yield lifted / resize(shade, lifted.shape)
        yield lifted - resize(self.glare, lifted.shape)

    def best(self, as_lit: Mask, evened: list[Mask]) -> int | None:
        """Which of the masks found in evened light mends the one found as lit; None if none does.

        Evening also flattens a colony's own shading, which can hollow it out. So a mask must follow sharp edges
        for longer, and do so by regaining branches or by shedding soft outline.
        """
        before, *afters = (self._shrunk(colony) for colony in (as_lit, *evened))
        strengths = [self.edges[outline_of(fill_holes(mask))] for mask in (before, *afters)]
        if not all(along.size for along in strengths):
            return None
        weak = WEAK_EDGE * max(np.median(along) for along in strengths)
        soft = [np.count_nonzero(along < weak) for along in strengths]
        support = [along.size - 2 * count for along, count in zip(strengths, soft, strict=True)]
        best, to_beat = None, float(support[0] + BETTER_OUTLINE * abs(support[0]))
        for index, after in enumerate(afters, 1):
            soft_share_shed = (soft[0] - soft[index]) / strengths[0].size
            if before[after].mean() > SAME_COLONY:
                sheds = soft_share_shed > SOFT_SHARE and after.sum() < before.sum()
            else:
                sheds = soft_share_shed > 0.5
            # What is left of a colony with a soft edge, its inoculum for instance, has a much shorter outline.
            keeps_outline = strengths[index].size > OUTLINE_KEPT * strengths[0].size
            sheds = sheds and keeps_outline and self._is_bold(before & ~after, after)
            if support[index] > to_beat and (sheds or _regains_branches(before, after)):
                best, to_beat = index - 1, float(support[index])
        return best

    def warnings(self, colony: Mask) -> list[str]:
        """What the light may still have done to a mask."""
        inside = self._shrunk(colony)
        if not inside.any():
            return []
        if self._has_highlight(inside):
            return [cautions.GLARE]
        if self._soft_share(inside) > SOFT_SHARE_WARNED:
            return [cautions.UNEVEN_LIGHT]
        return [] if self._blur_limit(inside) is None else [cautions.REFLECTION]

    @cached_property
    def _edge_sharpness(self) -> Array:
        return _sharpness(self.small)

    def _blur_limit(self, inside: Mask) -> float | None:
        """The sharpness that parts a mask's outline from a long stretch of it that is blurred; None if none is."""
        if not inside.any():
            return None
        outline, sharpness = outline_of(fill_holes(inside)), self._edge_sharpness
        limit = BLURRED * float(np.median(sharpness[outline]))
        blurred = outline & (sharpness < limit)
        stretches, _ = label_components(dilate(blurred, 1))
        longest = np.bincount(stretches[blurred], minlength=1).max()
        return limit if longest > BLURRED_LENGTH * extent(inside) else None

    def _is_bold(self, shed: Mask, colony: Mask) -> bool:
        """Whether what a mask shed stands out about as the colony does, and so is not merely its faint fringe."""
        agar = np.median(self.small[dilate(colony, 6) & ~colony])
        contrast = np.abs(self.small - agar)
        return bool(shed.any() and np.quantile(contrast[shed], 0.95) > 0.5 * np.median(contrast[colony]))

    def _shrunk(self, colony: Mask) -> Mask:
        return resize(colony, self.small.shape) > 0.5

    def _soft_share(self, inside: Mask) -> float:
        """The share of a mask's outline that follows no sharp edge."""
        along = self.edges[outline_of(inside)]
        return float(np.mean(along < 0.5 * WEAK_EDGE * np.quantile(along, 0.6)))

    def _has_highlight(self, inside: Mask) -> bool:
        """Whether a patch of clipped white touches a much darker colony, away from its middle."""
        level = (self.small - self.small.min()) / np.ptp(self.small)
        white = ndimage.binary_opening(level > CLIPPED) & dilate(inside, 4)
        if white.sum() < max(5, SMALLEST_HIGHLIGHT * inside.sum()) or np.median(level[inside]) > BRIGHT_COLONY:
            return False
        middle = np.argwhere(inside).mean(axis=0)
        return bool(np.hypot(*(np.argwhere(white) - middle).T).min() > INOCULUM * extent(inside))


def _regains_branches(before: Mask, after: Mask) -> bool:
    """Whether a mask grew by whole parts, and not merely by thickening, which closes the gaps between branches."""
    gained = after & ~before
    beyond_fringe = gained & ~dilate(before, FRINGE)
    keeps_colony = after.sum() > before.sum() and after[before].mean() > 0.5
    return bool(keeps_colony and beyond_fringe.sum() > 0.5 * gained.sum())


def _sharpness(plane: Array) -> Array:
    """Near 0 at an edge that is out of focus, as a lamp's reflection is, and about 0.4 at one that is in focus."""
    gradient = np.stack(np.gradient(ndimage.gaussian_filter(plane, BLUR)))
    detail = gradient - ndimage.gaussian_filter(gradient, (0, SHARPNESS_SCALE, SHARPNESS_SCALE))
    of_detail, of_gradient = (ndimage.maximum_filter(np.hypot(*part), 3) for part in (detail, gradient))
    return np.divide(of_detail, of_gradient, out=np.zeros_like(of_detail), where=of_gradient > 0)


def _soft_part(plane: Array, least_sharpness: float = 0.0) -> tuple[Array, Array]:
    """What the gradients add up to once sharp edges are taken out (Horn's retinex), and those edges' strength."""
    smooth = ndimage.gaussian_filter(plane, BLUR)
    gradient = np.stack(np.gradient(smooth))
    sharp = np.hypot(*(gradient - ndimage.gaussian_filter(gradient, (0, EDGE_SCALE, EDGE_SCALE))))
    # The floor keeps the curvature of the light from passing for an edge where there is no noise.
    threshold = max(EDGE_NOISE * robust_std(sharp) / MAGNITUDE_STD, WEAKEST_EDGE * float(np.quantile(sharp, 0.99)))
    is_edge = sharp > threshold
    if least_sharpness:
        is_edge &= _sharpness(plane) > least_sharpness
    is_smooth = (~dilate(is_edge, 1)).astype(np.float32)
    soft = np.zeros_like(gradient)
    for reach in reversed(REACHES):
        total = ndimage.gaussian_filter(gradient * is_smooth, (0, reach, reach))
        weight = ndimage.gaussian_filter(is_smooth, reach)
        soft = (total + WIDER_WEIGHT * soft) / (weight + WIDER_WEIGHT)
    return _integrate(soft), ndimage.maximum_filter(np.hypot(*(gradient - soft)), 3)


def _integrate(gradient: Array) -> Array:
    """The surface of mean 0 whose gradient is nearest to the given one: Poisson's equation, by cosines."""
    divergence = np.zeros(gradient.shape[1:], np.float32)
    for axis, component in enumerate(gradient):
        lines = np.moveaxis(component, axis, 0)
        between = np.moveaxis((lines[1:] + lines[:-1]) / 2, 0, axis)
        divergence += np.diff(between, axis=axis, prepend=0, append=0)
    rows, columns = gradient.shape[1:]
    down, across = (2 * np.cos(np.pi * np.arange(size) / size) - 2 for size in (rows, columns))
    eigenvalues = down[:, None] + across
    eigenvalues[0, 0] = np.inf
    return np.asarray(fft.idctn(fft.dctn(divergence) / eigenvalues), np.float32)
