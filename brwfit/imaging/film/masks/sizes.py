"""A colony only gains ground, so a mask whose size breaks the order of the others is a bad frame."""

from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Array, Mask

# A colony has shrunk if it keeps less than this share of its area, and its radius fell too.
# A change of threshold only thins it.
SHRUNK = 0.8
SHORTENED = 0.97  # The root mean square radius has fallen if it is below this share of that in the frame before.
FLOODED = 3  # A last mask is flooded if it is this many times as large as the fastest growth so far would make it.
DOUBLED = 2  # That growth is known once the colony's area has risen by this factor.
FEWEST_TO_JUDGE = 4  # This many frames are needed to tell a flooded last one.


class Size(NamedTuple):
    """This is a mask's area and root mean square radius."""

    area: float
    radius: float


def size_of(mask: Mask, zoom: float = 1.0) -> Size:
    """Measure a mask that is not empty, and whose pixels are `zoom` wide."""
    variance = 1.0
    for axis in (0, 1):
        counts = np.count_nonzero(mask, axis=axis)
        variance += float(np.cov(np.arange(len(counts)), aweights=counts, ddof=0))
    return Size(np.count_nonzero(mask) * zoom**2, variance**0.5 * zoom)


def has_shrunk(earlier: Size, later: Size) -> bool:
    return later.area < SHRUNK * earlier.area and later.radius < SHORTENED * earlier.radius


def growing_frames(sizes: list[Size], times: Array) -> list[int]:
    """Return the longest subsequence of the frames in which the colony never shrinks.

    Of several that are as long, the one is taken in which the logarithm of the area rises most evenly.
    """
    log_areas = np.log([size.area for size in sizes])
    chains: list[tuple[float, list[int]]] = []  # The best that ends at each frame, and how uneven it is.
    for last, size in enumerate(sizes):
        choices: list[tuple[float, list[int]]] = [(0.0, [])]
        for before, (unevenness, chain) in enumerate(chains):
            if not has_shrunk(sizes[before], size):
                step = (log_areas[last] - log_areas[before]) ** 2 / (times[last] - times[before])
                choices.append((unevenness + step, chain))
        unevenness, chain = min(choices, key=_rank)
        chains.append((unevenness, [*chain, last]))
    chain = min(chains, key=_rank)[1]
    areas = np.array([sizes[number].area for number in chain])
    return chain[:-1] if _ends_flooded(areas, times[chain]) else chain


def _rank(choice: tuple[float, list[int]]) -> tuple[int, float]:
    unevenness, chain = choice
    return -len(chain), unevenness


def _ends_flooded(areas: Array, times: Array) -> bool:
    """Tell whether the last mask is far too large. No later frame can contradict it, so its rate of growth must."""
    if len(areas) < FEWEST_TO_JUDGE or areas[-2] < DOUBLED * areas[0]:
        return False
    fastest = np.max(np.diff(np.log(areas[:-1])) / np.diff(times[:-1]))
    expected = np.log(areas[-2]) + fastest * (times[-1] - times[-2])
    return bool(np.log(areas[-1] / FLOODED) > expected)
