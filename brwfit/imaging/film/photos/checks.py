"""A segmented film is checked against its frames, and each way in which they disagree gives a doubt."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Mask
from brwfit.common.doubts import Doubt
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.photos.colony import Shape
from brwfit.imaging.film.photos.gain import Gain
from brwfit.imaging.raster import dilate, extent, label_components, outline_of

NOISY = 4.5  # The result is doubtful if the usual branch scores less than this, for each pixel of the filter's scale.
BLURRED = 3.0  # It is doubtful if branches that meet are a blur of more than this many pixels.
RESOLVED = 3.0  # A branch is wider than its blur if it spans this many standard deviations of that.
MESHES = 10  # Branches meet if they enclose at least this many holes.
LEFT_OUT = 0.1  # It is doubtful if plain branches of this share of its area lie beside it, unconnected.
LOST = 0.1  # It is doubtful if this share of its area was seen earlier, but not in the last frame.
UNEXPLAINED = 0.03  # It is doubtful if a still limb that may be a scratch has this share of its area.
STRANGERS = 0.15  # It is doubtful if what began apart, and touches it, has this share of its area.
PLAIN_SPAN = 12  # A piece is a plain branch if it spans more than this many scales of the ridge filter.


def doubts_about(shape: Shape, colony: Mask) -> Iterator[Doubt]:
    """Yield the reasons to doubt a result, each with its remedy. `colony` is what was kept of the `shape`."""
    gain, area = shape.gain, np.count_nonzero(colony)
    grown = colony & gain.mask
    score = float(np.median(gain.score[grown])) if grown.any() else 0.0
    if score < NOISY * max(gain.sigma, 1.0):
        yield Doubt(
            f"the branches are only {score:.1f} times the noise, so faint ones are lost; "
            "check the overlays, and film with more contrast"
        )
    if (blur := _blur(colony, gain)) > BLURRED:
        yield Doubt(
            f"the branches are blurred over {blur:.0f} pixels and run together, so tips are lost; "
            "check the overlays, and film in sharper focus"
        )
    if (left_out := _area_left_out(shape, colony) / area) > LEFT_OUT:
        yield Doubt(
            f"plain branches of {left_out:.0%} of the colony's area do not join it, and are left out; "
            "check the overlays, and give --center or --crop if they are another colony's"
        )
    if (strangers := np.count_nonzero(shape.mask & ~colony) / area) > STRANGERS:
        yield Doubt(
            f"branches of {strangers:.0%} of the colony's area touch it, but began apart and are left out; "
            "check the overlays"
        )
    if (unexplained := shape.start.unexplained / area) > UNEXPLAINED:
        yield Doubt(
            f"nothing grows from a limb in the first frame, of {unexplained:.0%} of the colony's area, "
            "so it may be a scratch or a fibre; check the overlays, and give --center if the colony began at its end"
        )
    if (lost := share_lost(shape, colony)) > LOST:
        yield Doubt(
            f"earlier frames show {lost:.0%} more of the colony's area where the last shows none; "
            "check the overlays for fading or movement, and end the series sooner"
        )


def share_lost(shape: Shape, colony: Mask) -> float:
    """Return the area near the colony that earlier frames show and the last does not, as a share of the colony's."""
    return np.count_nonzero(shape.faded & _surroundings(colony)) / np.count_nonzero(colony)


def _surroundings(colony: Mask) -> Mask:
    return dilate(colony, max(extent(colony) // 20, 10))


def _area_left_out(shape: Shape, colony: Mask) -> int:
    """Return the area of plain branches near the colony that do not join it, and of anything that outgrew it."""
    gain = shape.gain
    labels, areas = label_components(gain.mask & ~shape.mask)
    spans = np.array([0] + [max(labels[box].shape) for box in ndimage.find_objects(labels)])
    is_near = np.bincount(labels[_surroundings(colony)], minlength=len(areas)) > 0
    is_left_out = is_near & (spans > PLAIN_SPAN * gain.sigma)
    if not shape.is_chosen:
        is_left_out |= areas > np.count_nonzero(colony & gain.mask)
    return int(areas[is_left_out].sum())


def _blur(mask: Mask, gain: Gain) -> float:
    """Return the standard deviation of the blur, if branches that meet are no wider than it makes them, or else 0."""
    if not gain.is_wide:
        return 0.0
    edge = outline_of(mask) & gain.mask
    if len(label_components(~mask, diagonal=False)[1]) - 2 < MESHES or not edge.any():
        return 0.0
    slopes = ndimage.gaussian_gradient_magnitude(gain.height, 0.7)[edge]
    # At half its height, a Gaussian's slope is 1.18 times its value over its standard deviation.
    spread = 1.18 * float(np.median(gain.height[edge] / np.maximum(slopes, 1e-20)))
    is_resolved = branch_width(mask & gain.mask) > RESOLVED * spread
    return 0.0 if is_resolved else math.sqrt(max(spread**2 - gain.sigma**2, 0))
