"""Tendrils are the branches that a person would count, without the bumps and twigs that the skeleton also has.

The skeleton is cut into paths by the elder rule: the tip that is farthest from the colony's thickest point keeps its
whole path, and each other tip keeps its path as far as it meets an earlier one. So a twig never shortens a tendril.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from brwfit.common.arrays import Array
from brwfit.observables.shape.branches import skeleton
from brwfit.observables.shape.clearance import clearances
from brwfit.observables.shape.geometry import Shape, shared
from brwfit.observables.shape.widths import width_at

_SHORTEST = 0.05  # In colony radii. What stands out by less is a ragged edge.
_SHORTEST_PIXELS = 4


@shared
def tendril_widths(shape: Shape) -> list[Array]:
    """Return for each tendril its widths in pixels, along the part that stands out from what bears it."""
    shortest = max(_SHORTEST * shape.radius, _SHORTEST_PIXELS)
    found = []
    for pixels, lengths in _paths(shape):
        half_widths = clearances(shape).ravel()[pixels]
        is_outside = np.abs(shape.offsets(pixels) - shape.offsets(pixels[-1])) > half_widths[-1]
        widths = width_at(shape, pixels[is_outside])
        # A skeleton stops half a width short of its tip, and starts in the middle of what bears it.
        protrusion = lengths[0] - lengths[-1] + half_widths[0] - half_widths[-1]
        if len(widths) and protrusion > max(widths.max(), shortest):
            found.append(widths)
    return found


def _paths(shape: Shape) -> Iterator[tuple[Array, Array]]:
    """Yield each path's flat pixel numbers from its tip inwards, and their distances along the skeleton."""
    graph = skeleton(shape)
    if not graph.tips:
        return
    # All the branch ends at one junction become one point.
    path, pixel_of_node = graph.path.copy(), np.zeros(len(graph.degree), int)
    pixel_of_node[graph.ends] = path[graph.end_positions]
    path[graph.end_positions] = pixel_of_node[graph.ends]
    pixels, points = np.unique(path, return_inverse=True)
    starts = np.delete(np.arange(len(path)), graph.end_positions[:, 1])
    steps = np.abs(shape.offsets(path[starts + 1]) - shape.offsets(path[starts]))
    links = coo_array((steps, (points[starts], points[starts + 1])), shape=(len(pixels), len(pixels))).tocsr()

    count, pieces = connected_components(links, directed=False)
    roots = np.ravel(ndimage.maximum_position(clearances(shape).ravel()[pixels], pieces, range(count)))
    lengths, inward, _ = dijkstra(links, directed=False, indices=roots, return_predecessors=True, min_only=True)
    is_taken = inward < 0
    for tip in sorted(np.searchsorted(pixels, graph.tip_pixels), key=lambda tip: -lengths[tip]):
        own = [tip]
        while not is_taken[own[-1]]:
            own.append(inward[own[-1]])
        is_taken[own] = True
        yield pixels[own], lengths[own]
