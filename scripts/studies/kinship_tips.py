"""The tips of a traced lineage: what each did, where it was born, and who its relatives are.

A tip lives from its birth to its next split, where it ends and two siblings are born. A side branch is a tip whose
parent is the tip that laid the trail. Lengths below are in direction lengths and times in split windows (see
`GrowthSettings`), so that they suit any organism. For *Podospora* those are 50 µm and 0.65 h.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from brwfit.common.arrays import Array, Mask
from brwfit.observables.tree.branches import Branches

TRAITS = ("turning", "speed", "branching")
# Every tip is followed for this long, and those born later are left out. Otherwise the record's end would cut
# siblings short alike.
FOLLOW_UP = 2.5
FORK_MARGIN = 1.0  # Left out at each fork, where relatives share a node, and so its tracing error.
SHORTEST_TRACK, LONGEST_TRACK = 1.5, 6.0  # Of the track from which turning and speed are read.
TRACK_SAMPLES = (1 / 6, 1 / 2, 5 / 6)  # Shares of the way along a track: the middles of its thirds.
SITE_AHEAD = 3.0  # A tip's site lies this far along its first heading: about the middle of its track.
CROWDING_RADII = (2.0, 6.0)  # About the site.


@dataclass(frozen=True, eq=False, repr=False)
class Tips:
    """Arrays with one entry for each tip. All but `tracks` and `traits` are fixed at birth.

    Attributes
    ----------
    parent : ndarray of int
        The parent's row, or −1 for a founder.
    is_side, continues : ndarray of bool
        Whether it is a side branch, and whether it is the sibling that carries on its parent's branch.
    birth : ndarray
        In split windows.
    site, heading : ndarray of complex
        Where it is bound, in direction lengths from the first root, and its first direction, of modulus 1.
    birth_angle : ndarray
        Radians anticlockwise from its parent's direction.
    crowding, crowding_on_left : ndarray of shape (tips, 2)
        For each of `CROWDING_RADII`, ln(1 + length of older trail), and the excess of that on its left.
    tracks : dict of ndarray of complex, of shape (tips, 3)
        For each trait, points along the track where the environment acted on it.
    traits : dict of ndarray
        Signed turn for each length, speed, and 1 if it split in the follow-up or else 0. NaN where not measured.
    """

    parent: Array
    is_side: Mask
    continues: Mask
    birth: Array
    site: Array
    heading: Array
    birth_angle: Array
    crowding: Array
    crowding_on_left: Array
    tracks: dict[str, Array]
    traits: dict[str, Array]

    def __len__(self) -> int:
        return len(self.parent)


class _Paths:
    """The tips' paths laid end to end, so that one interpolation finds a point on each."""

    def __init__(self, position: Array, time: Array, origin: Array, birth: Array, tip_of_node: Array) -> None:
        tips = np.arange(len(origin))
        owner = np.concatenate([tips, tip_of_node])
        order = np.argsort(owner, kind="stable")
        self._position = np.concatenate([position[origin], position])[order]
        self._time = np.concatenate([birth, time])[order]
        self._first = np.searchsorted(owner[order], tips)
        last = np.append(self._first[1:], len(order)) - 1
        steps = np.abs(np.diff(self._position, prepend=0))
        steps[self._first] = 1  # A gap between paths.
        self._arc = steps.cumsum()
        self.length = self._arc[last] - self._arc[self._first]
        self.end_time = self._time[last]
        self._owner = owner[order]

    def _along(self, values: Array, distance: Array | float) -> Array:
        return np.interp(self._arc[self._first] + np.clip(distance, 0, self.length), self._arc, values)

    def position_at(self, distance: Array | float) -> Array:
        return self._along(self._position, distance)

    def time_at(self, distance: Array | float) -> Array:
        return self._along(self._time, distance)

    def length_by(self, time: Array) -> Array:
        """How far each tip had grown at its own `time`, to the last node."""
        reached = np.where(self._time <= time[self._owner], self._arc, 0)
        return np.maximum.reduceat(reached, self._first) - self._arc[self._first]


def tips_of(branches: Branches) -> Tips:
    """Cut the branches of a timed tree at their splits, and measure each piece."""
    lineage, settings = branches.lineage, branches.settings
    assert lineage.time is not None
    assert settings.direction_length
    assert settings.split_window
    position = (lineage.positions - lineage.positions[0]) / settings.direction_length
    time = lineage.time / settings.split_window

    splits = np.unique(branches.fork[branches.is_split])
    first_node = np.concatenate([branches.first_node, branches.successor[splits]])
    fork = np.concatenate([branches.fork, splits])
    is_side = np.concatenate([branches.is_side, np.zeros(len(splits), bool)])
    continues = np.arange(len(fork)) >= len(branches)
    is_founder = fork < 0
    origin = np.where(is_founder, first_node, fork)
    birth = time[np.where(is_side, first_node, origin)]
    tip_of_node = _tip_of_node(lineage.parent, first_node)
    paths = _Paths(position, time, origin, birth, tip_of_node)

    heading = np.exp(1j * np.angle(paths.position_at(FORK_MARGIN) - position[origin]))
    site = position[origin] + SITE_AHEAD * heading
    arrival = position[origin] - position[_node_behind(position, lineage.parent, origin)]
    trail = lineage.edge_lengths / settings.direction_length
    last_birth = branches.end_of_record / settings.split_window - FOLLOW_UP
    is_followed = ~is_founder & (birth <= last_birth)
    old = time < last_birth
    crowding = np.full((2, len(fork), len(CROWDING_RADII)), np.nan)
    crowding[:, is_followed] = _crowding(
        site[is_followed], heading[is_followed], birth[is_followed], position[old], time[old], trail[old]
    )

    ends_in_split = np.isin(np.arange(len(fork)), tip_of_node[splits])
    track_end = np.minimum(paths.length - FORK_MARGIN * ends_in_split, paths.length_by(birth + FOLLOW_UP))
    track_end = np.clip(track_end, FORK_MARGIN, FORK_MARGIN + LONGEST_TRACK)
    along = FORK_MARGIN + np.outer(TRACK_SAMPLES, track_end - FORK_MARGIN)
    track = paths.position_at(along).T
    # How far a tip grows depends on whether it splits, so branching is placed on a track that is fixed at birth.
    straight_track = position[origin, None] + heading[:, None] * np.multiply(TRACK_SAMPLES, 2 * SITE_AHEAD)
    traits = _turning_and_speed(paths, track_end)
    traits["branching"] = ends_in_split & (paths.end_time <= birth + FOLLOW_UP)
    return Tips(
        parent=np.where(is_founder, -1, tip_of_node[fork]),
        is_side=is_side,
        continues=continues,
        birth=birth,
        site=site,
        heading=heading,
        birth_angle=np.where(arrival == 0, 0, np.angle(heading * arrival.conj())),
        crowding=crowding[0],
        crowding_on_left=crowding[1],
        tracks={"turning": track, "speed": track, "branching": straight_track},
        traits={name: np.where(is_followed, values, np.nan) for name, values in traits.items()},
    )


def _tip_of_node(parent: Array, first_node: Array) -> Array:
    """Each node belongs to the tip whose first node is its nearest ancestor, or itself."""
    first = parent.copy()
    first[first_node] = first_node
    while not np.array_equal(first, first[first]):
        first = first[first]
    tip = np.empty(len(parent), int)
    tip[first_node] = np.arange(len(first_node))
    return tip[first]


def _node_behind(position: Array, parent: Array, nodes: Array) -> Array:
    """The nearest ancestor of each node that is `FORK_MARGIN` away, or else its root."""
    behind = nodes.copy()
    while (moving := (np.abs(position[behind] - position[nodes]) < FORK_MARGIN) & (parent[behind] >= 0)).any():
        behind[moving] = parent[behind[moving]]
    return behind


def _turning_and_speed(paths: _Paths, end: Array) -> dict[str, Array]:
    length = np.where(end - FORK_MARGIN >= SHORTEST_TRACK, end - FORK_MARGIN, np.nan)
    first, middle, last = (paths.position_at(at) for at in (FORK_MARGIN, (FORK_MARGIN + end) / 2, end))
    turn = np.angle((last - middle) * (middle - first).conj())
    duration = paths.time_at(end) - paths.time_at(FORK_MARGIN)
    return {"turning": turn / (length / 2), "speed": length / np.maximum(duration, 1e-9)}


def as_points(positions: Array) -> Array:
    """Complex positions as an array of shape (n, 2)."""
    return np.column_stack([positions.real, positions.imag])


def _crowding(
    site: Array, heading: Array, birth: Array, position: Array, time: Array, trail: Array
) -> tuple[Array, Array]:
    near = KDTree(as_points(site)).sparse_distance_matrix(
        KDTree(as_points(position)), max(CROWDING_RADII), output_type="ndarray"
    )
    is_older = time[near["j"]] < birth[near["i"]]
    tip, node, distance = (near[column][is_older] for column in "ijv")
    # Rounding puts the tip's own fork, which lies dead behind its site, on neither side.
    side = np.sign(((position[node] - site[tip]) * heading[tip].conj()).imag.round(9)).astype(int)
    ring = np.searchsorted(CROWDING_RADII[:-1], distance)
    shape = (3, len(site), len(CROWDING_RADII))
    cells = np.ravel_multi_index((side + 1, tip, ring), shape)
    right, behind, left = np.bincount(cells, trail[node], np.prod(shape)).reshape(shape).cumsum(axis=2)
    return np.log1p(left + behind + right), np.log1p(left) - np.log1p(right)
