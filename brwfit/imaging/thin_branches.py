"""This module tells whether resampling to a coarser grid loses thin branches, and draws them back in."""

import math

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.imaging.thinning import centre_lines

_EIGHT_CONNECTED = np.ones((3, 3), bool)
_ROUNDING = 3  # Resampling moves an outline by less than this many frame pixels. What lies farther out was lost.
# A colony of a smaller mean width, in pixels of the image or of the frame, is a line drawing and may lose nothing.
_LINE_WIDTH = 3.0
_HAIRLINE_WIDTH = 1.5  # A branch less than this many image pixels wide is a hairline.
_SHORTEST_HAIRLINE = 3  # No colony may lose this many frame pixels of hairline.
# Otherwise a colony may lose a little fuzz from its outline, as the bundled filamentous yeast does. One lost branch may
# span this many colony radii.
_LONGEST_LOSS = 0.15
_LONGEST_LOSS_PIXELS = 8  # It may span this many frame pixels, if that is more.
_TOTAL_LOSS = 2.0  # All the lost pixels, laid end to end, may span this many colony radii.


def loses_branches(mask: Mask, cover: Array, framed: Mask, pitch: float, radius: float) -> bool:
    """Tell whether resampling broke branches off, or dropped them.

    Parameters
    ----------
    mask : ndarray of bool
        This is the colony in its own image.
    cover : ndarray of shape (size, size)
        It holds the share of each frame pixel that the colony covers.
    framed : ndarray of bool, of shape (size, size)
        This is `cover` after thresholding.
    pitch : float
        A frame pixel is this many image pixels wide.
    radius : float
        This is the colony's radius, in frame pixels.
    """
    touched = cover > 0
    body = _largest_in_each_piece(framed, touched)
    is_line_drawing = _mean_width(mask) < _LINE_WIDTH * max(pitch, 1)
    if is_line_drawing and (framed & ~body).any():
        return True
    distances = ndimage.distance_transform_cdt(~body)
    blur = 1 / pitch if pitch < 1 else 0  # Enlarging spreads an outline over a whole image pixel.
    lost = touched & (distances > _ROUNDING + blur)
    if not lost.any():
        return False
    widths = pitch * ndimage.maximum_filter(cover, 3)[lost]
    if is_line_drawing or np.count_nonzero(widths < _HAIRLINE_WIDTH) >= _SHORTEST_HAIRLINE:
        return True
    one_is_long = distances[lost].max() > max(_LONGEST_LOSS * radius, _LONGEST_LOSS_PIXELS)
    return bool(one_is_long or np.count_nonzero(lost) > _TOTAL_LOSS * radius)


def with_centre_lines(mask: Mask, cover: Array, left: float, top: float, pitch: float) -> Mask:
    """Return the frame pixels that are at least half covered, and the mask's centre lines, one pixel wide.

    (`left`, `top`) is the middle of the frame's first pixel in the image. A line that leaves the frame follows
    its edge, so that what grows back in stays attached.
    """
    lines = np.zeros(cover.shape, bool)
    _project(centre_lines(mask), left, top, pitch, lines)
    lines = centre_lines(lines)
    pieces, count = ndimage.label(lines | (cover >= 0.5), _EIGHT_CONNECTED)
    # A piece with no line inside the frame is a crumb of an edge, or lies wholly outside.
    kept = np.zeros(count + 1, bool)
    kept[pieces[1:-1, 1:-1][lines[1:-1, 1:-1]]] = True
    return kept[pieces] if kept.any() else pieces > 0


def _mean_width(mask: Mask) -> float:
    """Return twice the area over the perimeter. On average, pixel sides overstate a length by 4/π."""
    sides = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    return float(2 * np.count_nonzero(mask) / max(sides * math.pi / 4, 1))


def _largest_in_each_piece(framed: Mask, touched: Mask) -> Mask:
    """Keep the largest component of `framed` in each component of `touched`, or one pixel if it has none."""
    wholes, whole_count = ndimage.label(touched, _EIGHT_CONNECTED)
    parts, part_count = ndimage.label(framed, _EIGHT_CONNECTED)
    whole_of_part = np.zeros(part_count + 1, int)
    whole_of_part[parts[framed]] = wholes[framed]
    largest_first = np.argsort(-np.bincount(parts[framed]), kind="stable")
    occupied, first = np.unique(whole_of_part[largest_first], return_index=True)
    is_largest = np.zeros(part_count + 1, bool)
    is_largest[largest_first[first]] = True
    body = is_largest[parts] & framed
    one_pixel = np.zeros(whole_count + 1, int)
    one_pixel[wholes[touched]] = np.flatnonzero(touched)
    body.flat[np.delete(one_pixel, occupied)] = True
    return body


@kernel
def _project(lines: Mask, left: float, top: float, pitch: float, frame: Mask) -> None:
    """Draw every pixel of `lines`, and every link between two of them, in `frame`."""
    height, width = lines.shape
    last = frame.shape[0] - 1
    steps = math.ceil(1 / pitch)
    for y in range(height):
        for x in range(width):
            if not lines[y, x]:
                continue
            for down, right in ((0, 0), (0, 1), (1, -1), (1, 0), (1, 1)):
                if y + down < height and 0 <= x + right < width and lines[y + down, x + right]:
                    for step in range(steps + 1):
                        row = math.floor((y + down * step / steps - top) / pitch + 0.5)
                        column = math.floor((x + right * step / steps - left) / pitch + 0.5)
                        frame[min(max(row, 0), last), min(max(column, 0), last)] = True
