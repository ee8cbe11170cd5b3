"""Statistics of the skeleton. Apart from the counts, they leave out the solid core, where it means nothing."""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array
from brwfit.imaging.skeleton import Skeleton, skeletonize
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.scales import log
from brwfit.observables.shape.clearance import clearances, without_pinholes
from brwfit.observables.shape.core import fringe
from brwfit.observables.shape.geometry import Shape, shared

_CHORD_PIXELS = 5  # Lengths are summed over chords, because pixel steps overstate a slanted line by up to 8%.
_DIRECTION_RADII = 0.06  # Length of the chord that gives a direction, in colony radii.
_SHORTEST_ARM = 6  # Pixels over which an arm's direction is taken at a junction, at least.
# How far a branch must stand out to count, in colony radii and at least in pixels. Less is a ragged edge.
_SHORTEST_BRANCH_RADII, _SHORTEST_BRANCH_PIXELS = 0.01, 1.5
_SHORTEST_SPAN = 2  # Pixels. A branch whose ends are this near is a closed loop, and has no tortuosity.


@shared
def skeleton(shape: Shape) -> Skeleton:
    """Return the pruned skeleton of the shape."""
    shortest = max(_SHORTEST_BRANCH_PIXELS, _SHORTEST_BRANCH_RADII * shape.radius)
    return skeletonize(without_pinholes(shape), clearances(shape), shortest)


def _direction_pixels(shape: Shape, at_least: int = _CHORD_PIXELS) -> int:
    return max(at_least, round(_DIRECTION_RADII * shape.radius))


@dataclass(frozen=True)
class BranchPaths:
    """Every pixel of every branch, with the positions in `points` of its branch's ends."""

    points: Array
    first: Array
    last: Array
    in_fringe: Array

    def chords(self, pixels: int) -> Array:
        """Return the chord of about this many pixels round each point."""
        here = np.arange(len(self.points))
        behind, ahead = np.maximum(here - pixels // 2, self.first), np.minimum(here + pixels // 2, self.last)
        return self.points[ahead] - self.points[behind]


@shared
def branch_paths(shape: Shape) -> BranchPaths:
    starts, points = skeleton(shape).starts, shape.offsets(skeleton(shape).path)
    sizes = np.diff(starts)
    first, last = np.repeat(starts[:-1], sizes), np.repeat(starts[1:] - 1, sizes)
    return BranchPaths(points, first, last, fringe(shape).shares(skeleton(shape).path) >= 0)


@shared
def _lengths_and_spans(shape: Shape) -> tuple[Array, Array]:
    """Return the length of each branch's part in the fringe, and the distance between that part's ends."""
    paths, starts = branch_paths(shape), skeleton(shape).starts[:-1]
    if not paths.in_fringe.any():
        return np.empty(0), np.empty(0)
    here = np.arange(len(paths.points))
    entry = np.minimum.reduceat(np.where(paths.in_fringe, here, len(here)), starts)
    leave = np.maximum.reduceat(np.where(paths.in_fringe, here, -1), starts)
    enters = leave > entry
    entry, leave = entry[enters], leave[enters]
    spans = np.abs(paths.points[leave] - paths.points[entry])
    return _summed_chords(paths.points, entry, leave), spans


def _summed_chords(points: Array, first: Array, last: Array) -> Array:
    """Return the length of each path from `points[first]` to `points[last]`."""
    chord_counts = (last - first + _CHORD_PIXELS - 1) // _CHORD_PIXELS
    path_of_chord = np.repeat(np.arange(len(first)), chord_counts)
    chords_before = chord_counts.cumsum() - chord_counts
    rank_in_path = np.arange(len(path_of_chord)) - chords_before[path_of_chord]
    begin = first[path_of_chord] + _CHORD_PIXELS * rank_in_path
    end = np.minimum(begin + _CHORD_PIXELS, last[path_of_chord])
    return np.bincount(path_of_chord, np.abs(points[end] - points[begin]))


def _open_lengths_and_spans(shape: Shape) -> tuple[Array, Array]:
    lengths, spans = _lengths_and_spans(shape)
    is_open = spans > _SHORTEST_SPAN
    return lengths[is_open], spans[is_open]


def branch_lengths(shape: Shape) -> Array:
    """Return the length in the fringe of each branch that enters it, in pixels."""
    return _lengths_and_spans(shape)[0]


def tortuosities(shape: Shape) -> Array:
    """Return the length over the span of each branch that is no closed loop."""
    lengths, spans = _open_lengths_and_spans(shape)
    return lengths / spans


def branching_angles(shape: Shape) -> Array:
    """Return the smallest of the three angles at each three-way junction in the fringe, in degrees."""
    graph, paths = skeleton(shape), branch_paths(shape)
    # Branch b has the arms 2b and 2b + 1. Sorted by node, those of one junction come in threes.
    nodes = graph.ends.ravel()
    arms = np.flatnonzero(graph.degree[nodes] == 3)
    arms = arms[np.argsort(nodes[arms], kind="stable")]
    base = graph.end_positions.ravel()[arms]
    outward = np.where(arms % 2 == 0, 1, -1)
    # The skeleton bends near a junction, so an arm's direction is taken from one half-width out.
    half_width = clearances(shape).ravel()[graph.path[base]].astype(int)
    arm_length = paths.last[base] - paths.first[base]
    far = np.minimum(arm_length, 3 * half_width + _direction_pixels(shape, _SHORTEST_ARM))
    near = np.minimum(half_width, far // 3)
    directions = paths.points[base + outward * far] - paths.points[base + outward * near]
    directions = directions.reshape(-1, 3)
    angles = np.abs(np.angle(directions * directions[:, [1, 2, 0]].conj(), deg=True))
    return angles.min(axis=1)[paths.in_fringe[base[::3]]]


@observable("branches", "count", scale=log(2), title="number of tips")
def tips(shape: Shape) -> int:
    """Free ends of the skeleton. The base of a tree that has no core is one."""
    return skeleton(shape).tips


@observable("branches", "count", scale=log(2), title="number of forks")
def junctions(shape: Shape) -> int:
    """Places where three or more branches meet."""
    return skeleton(shape).junctions


@observable("branches", "count", scale=log(2), title="number of loops")
def loops(shape: Shape) -> int:
    """Closed loops of the skeleton, one for each hole of more than one pixel."""
    return skeleton(shape).loops


@observable("branches", "count", fitted=False)
def pieces(shape: Shape) -> int:
    """Separate parts of the mask."""
    return skeleton(shape).pieces


@observable("branches", LENGTH, scale=log(0.01))
def branch_length(shape: Shape) -> float:
    """Mean length of a branch, from a junction or the core to the next junction or a tip."""
    lengths = branch_lengths(shape)
    return float(lengths.mean()) if len(lengths) else math.nan


@observable("branches")
def branch_length_spread(shape: Shape) -> float:
    """Standard deviation over mean of those lengths."""
    lengths = branch_lengths(shape)
    return float(lengths.std() / lengths.mean()) if len(lengths) and lengths.any() else math.nan


@observable("direction", "degrees", if_undefined=70)
def branching_angle(shape: Shape) -> float:
    """Mean of the smallest angle at each three-way junction."""
    angles = branching_angles(shape)
    return float(angles.mean()) if len(angles) else math.nan


@observable("direction", scale=log(-0.99), if_undefined=1, title="winding of branches")
def tortuosity(shape: Shape) -> float:
    """Total length of the branches over the total distance between their ends."""
    lengths, spans = _open_lengths_and_spans(shape)
    return float(lengths.sum() / spans.sum()) if len(spans) else math.nan


@shared
def _orientation(shape: Shape) -> complex:
    """Return the mean of exp(2iα), where α is the skeleton's angle to the radial direction."""
    paths = branch_paths(shape)
    chords = paths.chords(_direction_pixels(shape))
    # Each chord, turned so that the radial direction is the real axis.
    relative = chords * paths.points.conj() / (np.abs(paths.points) + 1e-9)
    relative = relative[paths.in_fringe]
    weights = np.abs(relative)
    if not weights.any():
        return complex(math.nan, math.nan)
    doubled_angles = relative**2 / (weights + 1e-9)
    return complex(doubled_angles.sum() / weights.sum())


@observable("direction", "degrees", scale=log(1), if_undefined=20, title="bend of branches")
def bend(shape: Shape) -> float:
    """Mean angle between successive chords of the skeleton, each 0.06 radii long."""
    paths, span = branch_paths(shape), _direction_pixels(shape)
    here = np.arange(len(paths.points))
    has_room = (here - span >= paths.first) & (here + span <= paths.last)
    here = here[has_room & paths.in_fringe]
    behind = paths.points[here] - paths.points[here - span]
    ahead = paths.points[here + span] - paths.points[here]
    turns = ahead * behind.conj()
    return float(np.abs(np.angle(turns, deg=True)).mean()) if len(here) else math.nan


@observable("direction")
def radial_alignment(shape: Shape) -> float:
    """Mean cos 2α, for the skeleton's angle α to the radius: 1 for spokes, 0 for no order, −1 for rings."""
    return _orientation(shape).real


@observable("direction")
def handedness(shape: Shape) -> float:
    """Mean sin 2α: positive where branches turn anticlockwise on their way out, as the image shows them."""
    return _orientation(shape).imag
