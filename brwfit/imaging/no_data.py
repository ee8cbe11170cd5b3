"""This module finds and fills the pixels that hold no measurement.

They are NaN, infinite, a sentinel value far from the data, or an annotation that was burnt in at full scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, components_touching, dilate, edge_of, fill_holes, label_components

SAMPLE_SIDE = 700  # The data's middle value is judged on a sample of at most this many pixels a side.
MOST_SENTINELS = 4  # At most this many extreme values are tested.
FAR_OFF = 2  # A sentinel lies at least this many times the data's whole range beyond the data.
LEEWAY = 0.1  # Values within this share of the data's range beyond it are data too.
INK = 0.2  # A pixel belongs to an annotation if it has this share of the annotation's full strength.
FRINGE = 2  # An antialiased annotation fades within this many pixels.
SCANT = 0.1  # Its fringe has fewer pixels than this share of the data.
FEWEST_VALUES_OF_A_PHOTOGRAPH = 12  # Data with fewer distinct values are a mask or labels.
# Beside a mask or labels, only these values and negative or huge ones are sentinels.
CUSTOMARY = (9999, 32767, 65535, 99999)

LARGEST_DEAD_SPOT = 9  # A gap of up to this many pixels is a dead spot, and is filled without a warning.
WIDEST_DEAD_LINE = 2  # So is a row or column without data that is up to this many pixels wide.

BROAD = 0.4  # An overexposed colony is at least this share of its length wide.
SMALLEST_COLONY = 0.1  # Its length is at least this share of the image's shorter side.
BOX_FILL = 0.95  # It fills at most this share of its bounding box, unlike a label's box.
ON_EDGE = 0.1  # It holds at most this share of the image's edge.


@dataclass(frozen=True)
class FilledChannel:
    """This is one channel of an image, in which the pixels without data have been filled.

    Attributes
    ----------
    values : (rows, columns) array
        All are finite. A pixel without data has the value of the nearest pixel with data.
    missing : (rows, columns) array of bool, or None
        It marks the pixels without data, apart from dead spots and lines.
    """

    values: Array
    missing: Mask | None = None

    def field(self) -> Mask | None:
        """Return all but the missing parts that reach the image's edge, or None if that is the whole image."""
        if self.missing is None or not border(self.missing).any():
            return None
        return ~components_touching(self.missing, edge_of(self.missing.shape))


def with_gaps_filled(values: Array, find_sentinels: bool = True) -> FilledChannel:
    """Find the pixels without data, and give each the value of the nearest pixel with data."""
    missing = ~np.isfinite(values) if values.dtype.kind == "f" else np.zeros(values.shape, bool)
    if missing.all():
        return FilledChannel(np.zeros(values.shape, np.uint8), missing)
    # Eight bits leave no room for a sentinel.
    if find_sentinels and values.itemsize > 1:
        missing = _with_sentinels(values, missing)
    if not missing.any():
        return FilledChannel(values)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    gaps = _without_dead_pixels(missing)
    return FilledChannel(values[tuple(nearest)], gaps if gaps.any() else None)


def could_be_overexposure(values: Array, missing: Mask) -> bool:
    """Tell whether the `missing` pixels may be a saturated colony, and not an annotation."""
    suspects = values[missing]
    is_brightest = np.isfinite(suspects).all() and np.median(suspects) >= values[~missing].max()
    if not is_brightest or border(missing).mean() > ON_EDGE:
        return False
    labels, areas = label_components(missing)
    box = ndimage.find_objects(labels)[areas.argmax() - 1]
    largest = labels[box] == areas.argmax()
    width, length = sorted(largest.shape)
    is_broad = width > BROAD * length and length > SMALLEST_COLONY * min(missing.shape)
    is_box = fill_holes(largest).mean() > BOX_FILL
    return bool(is_broad and not is_box)


def _with_sentinels(values: Array, missing: Mask) -> Mask:
    """Add the extreme values, from the outside in, as far as the last that lies far off the rest."""
    small = sample(values, SAMPLE_SIDE)
    suspect, limits = missing, None
    for _ in range(MOST_SENTINELS):
        known = values[~suspect] if suspect.any() else values
        low, high = float(known.min()), float(known.max())
        is_left = ~sample(suspect, SAMPLE_SIDE)
        if low == high or not is_left.any():
            break
        # A sentinel may fill most of the image, so each distinct value counts once.
        middle = float(np.median(np.unique(small[is_left]).astype(float)))
        extreme, ground = (high, low) if high - middle > middle - low else (low, high)
        suspect = suspect | (values == extreme)
        data = _range_beside(values, suspect, extreme, ground)
        if data is not None:
            limits = data
    if limits is None:
        return missing
    return missing | (values < limits[0]) | (values > limits[1])


def _range_beside(values: Array, suspect: Mask, extreme: float, ground: float) -> tuple[float, float] | None:
    """Return the limits of the true data if `extreme` and its antialiased fringe lie far off them, or None."""
    level = ground + INK * (extreme - ground)
    ink = values > level if extreme > ground else values < level
    fringe = ink & ~suspect
    if fringe.any():
        # A fringe is thin and scant, unlike the values between a photograph's extremes.
        most = min(np.count_nonzero(values == extreme) / INK, SCANT * np.count_nonzero(~(ink | suspect)))
        if fringe.sum() > most or ndimage.minimum_filter(fringe, 3).sum() > 0.1 * fringe.sum():
            return None
        ink = dilate(ink, FRINGE)
    rest = values[~(ink | suspect)]
    if rest.size == 0:
        return None
    low, high = float(rest.min()), float(rest.max())
    span = high - low
    if span == 0 or max(extreme - high, low - extreme) < FAR_OFF * span:
        return None
    is_customary = extreme < 0 or extreme in CUSTOMARY or extreme > 1e9
    if not is_customary and len(np.unique(rest[:: 1 + rest.size // 10**5])) < FEWEST_VALUES_OF_A_PHOTOGRAPH:
        return None
    return low - LEEWAY * span, high + LEEWAY * span


def _without_dead_pixels(missing: Mask) -> Mask:
    """Drop from `missing` the small spots and thin lines that a faulty sensor leaves."""
    gaps = missing.copy()
    for lines in (gaps, gaps.T):
        is_dead = lines.all(axis=1)
        is_wide = ndimage.binary_opening(is_dead, np.ones(WIDEST_DEAD_LINE + 1, bool))
        lines[is_dead & ~is_wide] = False
    labels, areas = label_components(gaps)
    return (areas > LARGEST_DEAD_SPOT)[labels]
