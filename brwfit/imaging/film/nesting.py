"""Telling frames of one colony from replicates.

A colony only gains ground, so each of its frames fits inside the later ones. A small colony may also fit inside the
core of a large, dense one. But then its mirror image fits too, and that of a true frame does not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.registration import outline_sample, register, share_outside
from brwfit.imaging.raster import bounds, corner_of, extent

MOST_OUTSIDE = 0.05  # The largest share of a frame's outline that may lie outside a later frame.
LEAST_MIRROR_OUTSIDE = 0.15  # The least share of its mirror image that must lie outside, wherever that is put.
LEAST_GROWTH = 1.05  # The least ratio of two frames' areas. Closer ones may be one colony turned or copied.
SHORTEST_RUN = 4  # Nested masks in a row that suggest frames. Four replicates come in order of size once in 24 times.
_PAIRS_REGISTERED = 3  # Pairs tried of those nested in place, and of the others. One is proof, and each is slow.
_SIDE = 500  # Pixels across the later colony at which a pair is registered.


@dataclass(frozen=True)
class Nesting:
    """The image `earlier` lies inside the image `later`. Both are places in the list that was given.

    It `is_certain` if chance cannot explain it. Round or symmetric colonies of rising size are never certain.
    """

    earlier: int
    later: int
    is_certain: bool


def find_nesting(masks: Sequence[Mask]) -> Nesting | None:
    """Look for two masks that show one colony at two times, whether or not the dish was moved between them.

    Parameters
    ----------
    masks : sequence of (rows, columns) arrays of bool
        Each covers its whole image. They are in the order in which the user gave them.

    Returns
    -------
    Nesting or None
        The result is None if the masks pass for replicates.
    """
    areas = [int(np.count_nonzero(mask)) for mask in masks]
    inside = set(_nested_in_place(masks, areas))
    neighbours = [_by_area(pair, areas) for pair in pairwise(range(len(masks)))]
    grown = [(earlier, later) for earlier, later in neighbours if areas[later] >= LEAST_GROWTH * areas[earlier]]
    for candidates in (inside, set(grown) - inside):
        # The closest in size tell the most, since their branches must match out to the tips.
        closest = sorted(candidates, key=lambda pair: (areas[pair[1]] / areas[pair[0]], pair))
        for earlier, later in closest[:_PAIRS_REGISTERED]:
            if _fits_unlike_its_mirror_image(masks[earlier], masks[later]):
                return Nesting(earlier, later, is_certain=True)
    for first in range(len(masks) - SHORTEST_RUN + 1):
        run = range(first, first + SHORTEST_RUN)
        if inside.issuperset(pairwise(run)):
            return Nesting(run[0], run[-1], is_certain=False)
    return None


def _by_area(pair: tuple[int, int], areas: Sequence[int]) -> tuple[int, int]:
    first, second = pair
    return pair if areas[first] <= areas[second] else (second, first)


def _nested_in_place(masks: Sequence[Mask], areas: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield each pair of masks of which the first lies inside the second as it stands."""
    for earlier, mask in enumerate(masks):
        outline = outline_sample(mask)
        for later, other in enumerate(masks):
            if areas[later] >= LEAST_GROWTH * areas[earlier] and share_outside(outline, other) <= MOST_OUTSIDE:
                yield earlier, later


def _fits_unlike_its_mirror_image(earlier: Mask, later: Mask) -> bool:
    step = -(-extent(later) // _SIDE)
    earlier, later = _reduced(earlier, step), _reduced(later, step)
    found = register(earlier, later)
    if found.outside > MOST_OUTSIDE:
        return False
    # The search for the mirror image's place begins where the frame itself lies.
    box = bounds(earlier)
    start = found.motion(corner_of(box))
    mirrored = register(earlier[box][::-1], later, Motion(found.motion.factor, complex(start)))
    return mirrored.outside >= LEAST_MIRROR_OUTSIDE


def _reduced(mask: Mask, step: int) -> Mask:
    """Shrink a mask by a whole factor, and lose no thin branch."""
    rows, columns = np.nonzero(mask)
    small = np.zeros((mask.shape[0] // step + 1, mask.shape[1] // step + 1), bool)
    small[rows // step, columns // step] = True
    return small
