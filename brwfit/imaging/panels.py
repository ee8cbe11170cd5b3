"""This module finds the photographs on a page, by removing margins, gutters and the blank corners of a stitch."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, components_touching, corner_of, dilate, edge_of, fill_holes, label_components
from brwfit.imaging.shapes import is_straight_sided
from brwfit.io.images.picture import Box

SAMPLE_SIDE = 1000  # Panels are sought on a sample of at most this many pixels a side.
SMALLEST_PANEL = 0.015  # A panel covers at least this share of the page.
LIKE_PANEL = 0.2  # It has at least this share of the largest panel's area.
FEWEST_PIXELS = 400  # It has at least this many of the sample's pixels.
PADDED_EDGE = 0.03  # Padding holds at least this share of the image's edge.
RINGING = 0.06  # Padding with JPEG ringing is within this share of the range from white or black.
EXACT = 0.004  # Exact black is within this share. It is tried first, because dark photographs come close to black.


@dataclass(frozen=True)
class Panel:
    """A panel lies in `box`, in the image's pixels. `valid` marks its own pixels there, at a lower resolution."""

    box: Box
    valid: Mask

    @property
    def corner(self) -> complex:
        return corner_of(self.box)

    def holds(self, point: complex) -> bool:
        rows, columns = self.box
        return bool(rows.start <= point.imag < rows.stop and columns.start <= point.real < columns.stop)


def whole(plane: Array, valid: Mask | None = None) -> Panel:
    """Treat the whole image as one panel."""
    return Panel(np.s_[0 : plane.shape[0], 0 : plane.shape[1]], np.ones((1, 1), bool) if valid is None else valid)


def find_panels(plane: Array) -> list[Panel]:
    """Find the rectangles within blank padding, in reading order. There are none if there is no such padding."""
    values = sample(plane, SAMPLE_SIDE).astype(np.float32)
    step = -(-max(plane.shape) // SAMPLE_SIDE)
    low, high = values.min(), values.max()
    for level, tolerance in ((high, RINGING), (low, EXACT), (low, RINGING)):
        difference = np.abs(values - level) / max(high - low, 1e-30)
        blank = difference <= tolerance
        if border(blank).mean() < PADDED_EDGE:
            continue
        padding = components_touching(blank, edge_of(blank.shape))
        # Padding ends in a step; the brightest corner of unevenly lit agar does not.
        beside = difference[dilate(padding, 3) & ~dilate(padding, 2)]
        if beside.size and np.median(beside) > 2 * tolerance + 0.01:
            panels = _panels_within(padding, step, plane.shape)
            if panels:
                return panels
    return []


def _panels_within(padding: Mask, step: int, shape: tuple[int, ...]) -> list[Panel]:
    """Return the large rectangles that `padding` leaves. It was sampled at every `step` pixels of `shape`."""
    # Thinning parts panels that a stray pixel joins, and drops the blurred fringe of the padding.
    labels, areas = label_components(~dilate(padding, 1), diagonal=False)
    boxes = ndimage.find_objects(labels)
    panels = []
    least_area = max(SMALLEST_PANEL * padding.size, LIKE_PANEL * areas.max(), FEWEST_PIXELS)
    for label in np.flatnonzero(areas >= least_area):
        rows, columns = boxes[label - 1]
        region = fill_holes(labels[rows, columns] == label)
        if is_straight_sided(region):
            box = (
                slice(rows.start * step, min(shape[0], rows.stop * step)),
                slice(columns.start * step, min(shape[1], columns.stop * step)),
            )
            panels.append(Panel(box, region))
    return panels
