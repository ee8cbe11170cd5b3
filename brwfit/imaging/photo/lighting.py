"""This module estimates and removes shadows and glare.

Such light varies faster than the background's polynomial, but more softly than a colony's edge. It is recovered by
integrating the image's gradient without its sharp edges (Horn's retinex).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.raster import dilate, extent, fill_holes, label_components, outline_of, resize, robust_std, shrink

WORKING_SIDE = 400  # The light is estimated on a copy this many pixels long. Pixels below are those of the copy.
BLUR = 0.8  # The copy is first smoothed by a Gaussian of this many pixels.
EDGE_SCALE = 3  # An edge is a gradient that departs from its mean over a Gaussian of this many pixels.
EDGE_NOISE = 4  # It departs by at least this many standard deviations of the noise.
WEAKEST_EDGE = 0.1  # It also has at least this share of the strongest edges' strength.
MAGNITUDE_STD = 1.7  # `robust_std` gives this for the length of a vector of two standard normal components.
REACHES = (2, 5, 12)  # Under an edge, the light's gradient is interpolated by Gaussians of these widths, in pixels.
WIDER_WEIGHT = 0.05  # A wider Gaussian has this weight, where a narrower one with no edge in it has weight 1.
BLACK = 0.02  # This share of the range is added to the brightness, so that black has a logarithm.

UNEVEN = 0.25  # Light is uneven if it departs from a quadratic by this share of the colony's contrast.
FEWEST_AGAR_PIXELS = 50  # That quadratic is fitted to at least this many pixels.
FRINGE = 2  # A mask's blurred edge is this many pixels wide. It is neither agar nor a further branch.
WEAK_EDGE = 0.35  # An outline is soft where its edge has less than this share of the usual strength.
SOFT_SHARE = 0.01  # The light is evened out if more than this share of the outline is soft.
SOFT_SHARE_WARNED = 0.04  # A warning is given if more than this share stays soft.
BETTER_OUTLINE = 0.02  # Evening must lengthen the sharp outline by this share to be accepted.
SAME_COLONY = 0.2  # A new mask shows the same colony if this share of it lies in the old one.
OUTLINE_KEPT = 0.6  # A mask that loses area must keep this share of its outline's length.

SHARPNESS_SCALE = 1.5  # Sharpness is the share of a gradient that a blur of this many pixels removes.
BLURRED = 0.55  # A reflection's edge has less than this share of the colony's sharpness.
BLURRED_LENGTH = 0.15  # It runs unbroken for at least this share of the colony's extent.
CLIPPED = 0.995  # A highlight lies above this share of the image's range.
SMALLEST_HIGHLIGHT = 0.002  # It has at least this share of the colony's area.
BRIGHT_COLONY = 0.8  # White is no glare beside a colony that lies above this share of the range.
INOCULUM = 0.1  # Nor is it glare within this share of the colony's extent from its centroid.


@dataclass(frozen=True)
class Lighting:
    """The lighting is the soft variation of an image's brightness, estimated on a small copy.

    Attributes
    ----------
    plane : (rows, columns) array
        This is the image at full size.
    small : array
        This is the copy, with 0 for black.
    glare : array
        It holds the variation as added light, and has the copy's shape.
    edges : array
        It holds the strength of the strongest sharp edge within one pixel, in the copy.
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
        """Estimate the lighting of a grey image."""
        small = shrink(plane, WORKING_SIDE) - min(0.0, float(plane.min()))
        return cls(plane, small, *_soft_part(small))

    def with_reflection_on(self, colony: Mask) -> "Lighting | None":
        """Estimate the lighting again, counting a mask's blurred outline as light; return None if it has none."""
        least_sharpness = self._blur_limit(self._shrunk(colony))
        if least_sharpness is None:
            return None
        return Lighting(self.plane, self.small, *_soft_part(self.small, least_sharpness), least_sharpness)

    def is_uneven(self, colony: Mask) -> bool:
        """Tell whether a mask's outline is soft in places, or the light round it is patchy."""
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
        """Yield the image with the variation divided out, as a shadow, and then subtracted, as glare."""
        floor = BLACK * float(np.ptp(self.small))
        shade = np.exp(_soft_part(np.log(self.small + floor), self.least_sharpness)[0])
        lifted = self.plane.astype(np.float32) + np.float32(floor - min(0.0, float(self.plane.min())))
        yield lifted / resize(shade, lifted.shape)
        yield lifted - resize(self.glare, lifted.shape)

    def best(self, as_lit: Mask, evened: list[Mask]) -> int | None:
        """Return the index of the mask in `evened` that most improves on `as_lit`, or None if none does.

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
        """Return warnings of what the light may still have done to a mask."""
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
        """Return the sharpness below which a long stretch of a mask's outline lies, or None if none is blurred."""
        if not inside.any():
            return None
        outline, sharpness = outline_of(fill_holes(inside)), self._edge_sharpness
        limit = BLURRED * float(np.median(sharpness[outline]))
        blurred = outline & (sharpness < limit)
        stretches, _ = label_components(dilate(blurred, 1))
        longest = np.bincount(stretches[blurred], minlength=1).max()
        return limit if longest > BLURRED_LENGTH * extent(inside) else None

    def _is_bold(self, shed: Mask, colony: Mask) -> bool:
        """Tell whether the part that a mask lost stands out as the colony does, unlike a faint fringe."""
        agar = np.median(self.small[dilate(colony, 6) & ~colony])
        contrast = np.abs(self.small - agar)
        return bool(shed.any() and np.quantile(contrast[shed], 0.95) > 0.5 * np.median(contrast[colony]))

    def _shrunk(self, colony: Mask) -> Mask:
        return resize(colony, self.small.shape) > 0.5

    def _soft_share(self, inside: Mask) -> float:
        """Return the share of a mask's outline that follows no sharp edge."""
        along = self.edges[outline_of(inside)]
        return float(np.mean(along < 0.5 * WEAK_EDGE * np.quantile(along, 0.6)))

    def _has_highlight(self, inside: Mask) -> bool:
        """Tell whether a patch of saturated white touches a much darker colony, away from its middle."""
        level = (self.small - self.small.min()) / np.ptp(self.small)
        white = ndimage.binary_opening(level > CLIPPED) & dilate(inside, 4)
        if white.sum() < max(5, SMALLEST_HIGHLIGHT * inside.sum()) or np.median(level[inside]) > BRIGHT_COLONY:
            return False
        middle = np.argwhere(inside).mean(axis=0)
        return bool(np.hypot(*(np.argwhere(white) - middle).T).min() > INOCULUM * extent(inside))


def _regains_branches(before: Mask, after: Mask) -> bool:
    """Tell whether a mask grew by whole parts, and not merely by thickening, which closes the gaps."""
    gained = after & ~before
    beyond_fringe = gained & ~dilate(before, FRINGE)
    keeps_colony = after.sum() > before.sum() and after[before].mean() > 0.5
    return bool(keeps_colony and beyond_fringe.sum() > 0.5 * gained.sum())


def _sharpness(plane: Array) -> Array:
    """Measure sharpness, which is about 0.4 at an edge in focus, and near 0 at that of a lamp's reflection."""
    gradient = np.stack(np.gradient(ndimage.gaussian_filter(plane, BLUR)))
    detail = gradient - ndimage.gaussian_filter(gradient, (0, SHARPNESS_SCALE, SHARPNESS_SCALE))
    of_detail, of_gradient = (ndimage.maximum_filter(np.hypot(*part), 3) for part in (detail, gradient))
    return np.divide(of_detail, of_gradient, out=np.zeros_like(of_detail), where=of_gradient > 0)


def _soft_part(plane: Array, least_sharpness: float = 0.0) -> tuple[Array, Array]:
    """Return the integral of the gradient without its sharp edges, and the strength of those edges."""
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
    """Solve Poisson's equation by a cosine transform, for the surface of mean 0 that best fits a gradient."""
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
