"""The older trail round each tip, as lengths in the rings and sectors of a dartboard that faces the tip's way.

Any rule by which a tip might weigh trail, by distance and by bearing, is then a weighted sum over the board.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import helper, kernel

RING_EDGES = 0.5 * np.sqrt(2) ** np.arange(13)  # The outer edges, in chords: from 0.5 to 32.
SECTORS = 12
BEARINGS = (np.arange(SECTORS) + 0.5) * 2 * np.pi / SECTORS  # The sectors' middles, anticlockwise from straight ahead.
NEAR_RINGS = 7  # These reach to 4 chords. Beyond them, a sample of the trail serves.
_FAR_STRIDE = 3
_MOST_PAIRS = 1e8  # Of a tip and a piece of trail. A denser tree's trail is sampled, so that it takes under a second.


class Pieces(NamedTuple):
    """Short pieces of trail, or tips: where and when each was, its length, its branch, and the row of its step."""

    position: Array
    time: Array
    length: Array
    branch: Array
    step: Array


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Lengths of older trail, in chords, each of shape (steps, rings, SECTORS).

    Attributes
    ----------
    edges : ndarray of shape (rings,)
        The rings' outer edges, in the tree's unit of length.
    trail : ndarray
        Of every other branch.
    kin : ndarray
        The part of `trail` that the tip's mother beyond the fork, its sisters and its daughters laid.
    own : ndarray
        The way that the tip came: its own branch, and its mother up to the fork, which is also part of `trail`.
    """

    edges: Array
    trail: Array
    kin: Array
    own: Array

    @property
    def distances(self) -> Array:
        """The middle of each ring."""
        return (self.edges + np.append(0, self.edges[:-1])) / 2


def surroundings_of(
    tips: Pieces, heading: Array, trail: Pieces, family: tuple[Array, Array], chord: float, rings: int
) -> Surroundings:
    """Fill the board of each tip. `family` has each branch's mother, and the row of the step that it leaves."""
    boards = np.zeros((3, len(heading), rings, SECTORS), np.float32)
    tips, trail = (each._replace(position=each.position / chord, length=each.length / chord) for each in (tips, trail))
    for first, last, stride in ((0, min(rings, NEAR_RINGS), 1), (NEAR_RINGS, rings, _FAR_STRIDE)):
        if first < last and len(heading):
            _add_rings(boards, tips, heading, trail, family, (first, last), stride)
    return Surroundings(RING_EDGES[:rings] * chord, *boards)


def _add_rings(
    boards: Array,
    tips: Pieces,
    heading: Array,
    trail: Pieces,
    family: tuple[Array, Array],
    rings: tuple[int, int],
    stride: int,
) -> None:
    """Sort the trail by square cells as wide as the last ring's radius, and by time, and look in nine for each tip."""
    side = RING_EDGES[rings[1] - 1]
    rows = 2 * math.ceil(np.abs(np.append(tips.position, trail.position).imag).max() / side) + 5
    tip_cells, cells = (
        (np.floor(each.position.real / side) * rows + np.floor(each.position.imag / side)).astype(np.int64)
        for each in (tips, trail)
    )
    occupied, cell_of_tip, tips_in_cell = np.unique(tip_cells, return_inverse=True, return_counts=True)
    around = (np.arange(-1, 2)[:, None] * rows + np.arange(-1, 2)).reshape(-1, 1) + occupied
    starts, ends = np.searchsorted(np.sort(cells), [around, around + 1])
    pairs = (ends - starts).sum(axis=0) @ tips_in_cell
    stride = max(stride, math.ceil(pairs / _MOST_PAIRS))
    kept = np.arange(stride // 2, len(cells), stride)
    kept = kept[np.lexsort((trail.time[kept], cells[kept]))]
    sample = Pieces(*(values[kept] for values in trail._replace(length=trail.length * stride)))
    if stride > 1:
        starts, ends = np.searchsorted(cells[kept], [around, around + 1])
    _fill(boards, tips, heading, sample, *family, cell_of_tip, starts, ends, RING_EDGES[: rings[1]] ** 2, rings[0])


@helper
def _sector(offset: complex, square: float) -> int:
    """Return the sector of 30° in which an offset lies, given its squared length."""
    forward = offset.real * abs(offset.real)
    half = 0
    for cosine_squared in (0.75, 0.25, 0.0, -0.25, -0.75):
        half += forward < cosine_squared * square
    return half + (offset.imag < 0) * (SECTORS - 1 - 2 * half)


@kernel
def _fill(
    boards: Array,
    tips: Pieces,
    heading: Array,
    trail: Pieces,
    mother: Array,
    step_of_fork: Array,
    cell_of_tip: Array,
    starts: Array,
    ends: Array,
    squared_edges: Array,
    first_ring: int,
) -> None:
    """Add to the boards the older trail from `starts` to `ends`, which have the shape (9, cells that hold a tip)."""
    least, most = squared_edges[first_ring - 1] if first_ring else 0.0, squared_edges[-1]
    positions, times, lengths, branches, steps = trail
    near, offsets = np.empty(times.size + 1, np.uint64), np.empty(times.size + 1, np.complex128)
    # Which pieces are in reach, and whose they are, is unpredictable, so the loops do not branch on it.
    for tip in range(heading.size):
        place, now, facing = tips.position[tip], tips.time[tip], heading[tip].conjugate()
        count = np.uint64(0)
        for around in range(starts.shape[0]):
            for piece in range(np.uint64(starts[around, cell_of_tip[tip]]), np.uint64(ends[around, cell_of_tip[tip]])):
                if times[piece] >= now:
                    break
                offset = (positions[piece] - place) * facing
                square = offset.real**2 + offset.imag**2
                near[count], offsets[count] = piece, offset
                count += np.uint64((least < square) & (square <= most))
        own = tips.branch[tip]
        own_mother, own_fork = mother[own], step_of_fork[own]
        for found in range(count):
            piece, offset = near[found], offsets[found]
            square = offset.real**2 + offset.imag**2
            ring = np.uint64(0)
            for edge in squared_edges:
                ring += np.uint64(square > edge)
            sector, other, length = np.uint64(_sector(offset, square)), branches[piece], lengths[piece]
            is_own = (other == own) | ((other == own_mother) & (steps[piece] <= own_fork))
            is_sister = (mother[other] == own_mother) & (own_mother >= 0)
            is_kin = (other == own_mother) | (mother[other] == own) | is_sister
            boards[0, tip, ring, sector] += length * (other != own)
            boards[1, tip, ring, sector] += length * (is_kin & ~is_own)
            boards[2, tip, ring, sector] += length * is_own
