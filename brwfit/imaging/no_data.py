"""Pixels that hold no measurement: NaN, infinity, a far-off sentinel, or an annotation burnt in at full scale."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, components_touching, dilate, edge_of, fill_holes, label_components

SAMPLE_SIDE = 700
# A sentinel lies this many times the data's whole range beyond the data.
FAR_OFF = 2
# Antialiased annotation fades within this many pixels of where it has this share of its full strength.
FRINGE = 2
INK = 0.2
# The fringe has fewer pixels than this share of the data.
SCANT = 0.1
MOST_SENTINELS = 4
# With fewer values the rest is a mask or labels, beside which only a customary sentinel is one.
FEWEST_VALUES_OF_A_PHOTOGRAPH = 12
CUSTOMARY = (9999, 32767, 65535, 99999)
# Pixels. Smaller gaps, and dead rows and columns, are bridged by their neighbours' values.
LARGEST_DEAD_SPOT = 9
WIDEST_DEAD_LINE = 2
# An overexposed colony is this share of its length wide, and this share of the image long. It fills less of its
# box than a label's does, and holds at most this share of the image's edge.
BROAD, SMALLEST_COLONY, BOX_FILL, ON_EDGE = 0.4, 0.1, 0.95, 0.1
# Values within this share of the data's range beyond it are data too.
LEEWAY = 0.1


@dataclass(frozen=True)
class Plane:
    """One channel of an image.

    Attributes
    ----------
    values : (rows, columns) array
        Finite. A pixel without data has the value of the nearest pixel with data.
    missing : (rows, columns) array of bool, or None
        Where there are no data, dead pixels apart.
    """

    values: Array
    missing: Mask | None = None

    def field(self) -> Mask | None:
        """All but the missing parts that reach the image's edge; None if that is the whole plane."""
        if self.missing is None or not border(self.missing).any():
            return None
        return ~components_touching(self.missing, edge_of(self.missing.shape))


def with_gaps_filled(values: Array, find_sentinels: bool = True) -> Plane:
    """Find the pixels without data, and give them values that set no scale."""
    missing = ~np.isfinite(values) if values.dtype.kind == "f" else np.zeros(values.shape, bool)
    if missing.all():
        return Plane(np.zeros(values.shape, np.uint8), missing)
    # Eight bits leave no room for a sentinel.
    if find_sentinels and values.itemsize > 1:
        missing = _with_sentinels(values, missing)
    if not missing.any():
        return Plane(values)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    gaps = _without_dead_pixels(missing)
    return Plane(values[tuple(nearest)], gaps if gaps.any() else None)


def could_be_overexposure(values: Array, missing: Mask) -> bool:
    """Whether the `missing` pixels may be a colony so bright that it has one value, rather than annotation."""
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
    """The limits of true data, if `extreme`, with its antialiased fringe, lies far off them."""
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
    gaps = missing.copy()
    for lines in (gaps, gaps.T):
        is_dead = lines.all(axis=1)
        is_wide = ndimage.binary_opening(is_dead, np.ones(WIDEST_DEAD_LINE + 1, bool))
        lines[is_dead & ~is_wide] = False
    labels, areas = label_components(gaps)
    return (areas > LARGEST_DEAD_SPOT)[labels]
