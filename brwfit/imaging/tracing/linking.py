"""Which segment grew from which: tips are followed through junctions, and over the trails that they cross.

A *way* is a pair of segment ends through which one tip may have run. Ways are matched greedily, the cheapest first.
Costs are in radians of turning, so that other evidence is weighed as the turn that it is worth.

The segments are linked twice. The first linking shows the colony's `habits`, which settle the second's doubtful links.
"""

import heapq
import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.imaging.tracing.habits import Habits, habits_of, meets_older_trail
from brwfit.imaging.tracing.redating import dating_tolerance, redated_ends
from brwfit.imaging.tracing.segments import Segments

PAUSE_COST = 0.6  # The cost of each frame, up to three, by which a junction's sides differ more than growth explains.
HEAD_ON_COST = 0.7  # The cost of joining two segments that both grew towards the junction, or both away from it.
OFF_COLONY_COST = 0.5  # The cost of a way through a junction whose straight line leaves the colony.
SURE_LIMIT = 0.6  # A way through one junction that costs no more is taken before any crossing is considered.
JUNCTION_LIMIT = 1.3  # The most that any way may cost.
CROSSING_LIMIT = 0.9  # The most that a way along or across another trail, between two junctions, may cost.
CROSSING_COST = 0.2  # The further cost of such a way, as it is the rarer kind.
BRANCHING_COST = 0.5  # The cost of starting a branch, where no tip ran on.
CONTRARY_COST = 1.5  # The cost of each piece of evidence that a link goes against.
REVISED_CONTRARY_COST = 0.7  # The same in the second linking, where habits are evidence too.
DEAD_END_COST = 0.5  # The further cost of starting a branch where a tip ended, and not from a trail that runs on.
ROOT_COST = 2.0  # The cost of starting a new tree in trail that would otherwise be dated too late.
TANGLE_ENDS = 6  # A junction with more ends than this is many that ran together.

# Each pair below is a length: so many pixels, plus so many half-widths of a usual branch.
CROSSING_REACH = (16.0, 8.0)  # The longest way from one junction to another.
WIDEST_BREAK = (4.0, 4.0)  # The widest break in the mask of one branch.
SHORTEST_RUNG = (6.0, 4.0)  # A shorter branch between two trails is not believed.
SHORTEST_LATE_RUNG = (0.0, 6.0)  # The same, if both trails are older and the colony's tips stop at trails.
PLAIN_TRAIL = (16.0, 8.0)  # So much of one segment shows its date plainly.
SMALLEST_COMPONENT = (4.0, 6.0)  # A shorter connected component that touches nothing is dirt.


def link_segments(segments: Segments, arrival: Array, revise: bool) -> tuple[Array, Array, Mask]:
    """Order the segments so that each comes after the one that it grew from.

    Parameters
    ----------
    segments : Segments
    arrival : ndarray of shape (rows, columns)
        The frame in which each pixel became colony.
    revise : bool
        Whether to link a second time. Tracing before version 3 did not.

    Returns
    -------
    entries : ndarray of shape (n,)
        The end by which growth entered each segment.
    origins : ndarray of shape (n,)
        The end by which that growth left the segment before, or −1.
    goes_on : ndarray of bool, shape (n,)
        Whether it was the same tip, and not a new branch.
    """
    outward = _outward(segments)
    at_junctions = _ends_sharing_a_node(segments)
    partner = _partners(segments, outward, at_junctions, arrival)

    links = _links(segments, at_junctions, partner)
    is_root = np.zeros(len(partner), bool)
    entries, origins = _forest(segments, links, _link_costs(segments, outward, partner, links, None), is_root)
    shortest = np.full(len(partner) // 2, _in_pixels(SHORTEST_RUNG, segments))

    if revise:
        habits = habits_of(segments, outward, partner, entries, origins)
        partner = _without_doubtful_crossings(segments, outward, partner, habits)
        links = _links(segments, at_junctions, partner)
        costs = _link_costs(segments, outward, partner, links, habits)
        entries, origins = _forest(segments, links, costs, is_root)
        tolerance = dating_tolerance(segments.frames.max() + 1)
        is_root = redated_ends(segments, entries, origins, tolerance, _in_pixels(PLAIN_TRAIL, segments))
        if is_root.any():
            entries, origins = _forest(segments, links, costs, is_root)
        if habits.stops_at_trails:
            is_late = meets_older_trail(segments).reshape(-1, 2).all(axis=1)
            shortest[is_late] = _in_pixels(SHORTEST_LATE_RUNG, segments)

    is_kept = ~_is_dirt(segments, entries, origins, is_root)
    entries, origins = entries[is_kept], origins[is_kept]
    goes_on = _same_tip(segments, partner, entries, origins)
    is_kept = _without_rungs(segments, entries, origins, goes_on, shortest)
    return entries[is_kept], origins[is_kept], goes_on[is_kept]


def _partners(segments: Segments, outward: Array, at_junctions: Array, arrival: Array) -> Array:
    """Return, for each end, the end through which the same tip ran, or −1. The likeliest ways are taken first."""
    partner = np.full(len(segments.node), -1)
    costs = _way_costs(segments, outward, at_junctions)
    at_junctions, costs = at_junctions[costs <= JUNCTION_LIMIT], costs[costs <= JUNCTION_LIMIT]
    costs += OFF_COLONY_COST * ~_on_colony(segments, at_junctions, arrival)
    _pair(at_junctions, costs, SURE_LIMIT, partner)

    crossings, gaps = _ways_between_nodes(segments, partner)
    crossing_costs = _way_costs(segments, outward, crossings, along_chord=True)
    is_cheap = crossing_costs <= CROSSING_LIMIT
    crossings, crossing_costs = crossings[is_cheap], crossing_costs[is_cheap]
    is_possible = _on_colony(segments, crossings, arrival)
    ways = np.concatenate([at_junctions, crossings[is_possible]])
    _pair(ways, np.concatenate([costs, crossing_costs[is_possible] + CROSSING_COST]), JUNCTION_LIMIT, partner)

    # The tip of a broken branch says nothing of the direction of growth.
    _pair(gaps, _way_costs(segments, np.zeros_like(outward), gaps), JUNCTION_LIMIT, partner)
    return partner


def _without_doubtful_crossings(segments: Segments, outward: Array, partner: Array, habits: Habits) -> Array:
    """Part the ways across older trail that are too bent or too late for a colony whose tips often stop there.

    Such a way is more likely a tip that stopped, and a branch that started opposite. The cost that a crossing may have
    falls with the share of tips that cross, down to that of a sure way.
    """
    is_younger = meets_older_trail(segments)
    ends = np.flatnonzero((partner >= 0) & is_younger & is_younger[partner])
    costs = _way_costs(segments, outward, np.sort(np.column_stack([ends, partner[ends]]), axis=1))
    limit = max(JUNCTION_LIMIT * (1 - habits.stop_share), SURE_LIMIT)
    parted = partner.copy()
    parted[ends[costs > limit]] = -1
    return parted


def _outward(segments: Segments) -> Array:
    """Return, for each end, 1 if growth is known to have entered by it, −1 if it left by it, and otherwise 0."""
    other = np.arange(len(segments.node)) ^ 1
    by_frames = np.sign(segments.frame[other] - segments.frame)
    is_free, is_source = segments.is_tip.astype(int), segments.is_source.astype(int)
    by_ends = np.sign(is_free[other] - is_free + is_source - is_source[other])
    return np.where(by_frames != 0, by_frames, by_ends)


def _in_pixels(length: tuple[float, float], segments: Segments) -> float:
    pixels, half_widths = length
    return pixels + half_widths * segments.half_width


def _near_pairs(segments: Segments, ends: Array) -> Array:
    """Return the pairs of `ends`, of different segments, that are within `CROSSING_REACH` of each other."""
    places = segments.points[segments.clear[ends]]
    search = KDTree(np.column_stack([places.real, places.imag]), balanced_tree=False)
    pairs = ends[search.query_pairs(_in_pixels(CROSSING_REACH, segments), output_type="ndarray")]
    return pairs[pairs[:, 0] // 2 != pairs[:, 1] // 2]


def _ends_sharing_a_node(segments: Segments) -> Array:
    """Return the pairs of ends of different segments that meet at a junction. In a tangle, only near ones count."""
    in_tangle = np.bincount(segments.node)[segments.node] > TANGLE_ENDS
    ends = np.flatnonzero(~segments.is_source & ~in_tangle)
    ends = ends[np.argsort(segments.node[ends], kind="stable")]
    candidates = [np.column_stack([ends[:-apart], ends[apart:]]) for apart in range(1, TANGLE_ENDS)]
    pairs = np.concatenate([*candidates, _near_pairs(segments, np.flatnonzero(~segments.is_source & in_tangle))])
    one, other = pairs.T
    return pairs[(segments.node[one] == segments.node[other]) & (one // 2 != other // 2)]


def _ways_between_nodes(segments: Segments, partner: Array) -> tuple[Array, Array]:
    """Return the near pairs of unpaired ends at different junctions, and those of tips that face across a gap."""
    pairs = _near_pairs(segments, np.flatnonzero((partner < 0) & ~segments.is_source))
    pairs = pairs[segments.node[pairs[:, 0]] != segments.node[pairs[:, 1]]]
    one_is_tip, other_is_tip = segments.is_tip[pairs.T]
    crossings, gaps = pairs[~(one_is_tip | other_is_tip)], pairs[one_is_tip & other_is_tip]
    nodes = segments.node.max() + 1
    graph = coo_array((np.ones(len(partner) // 2), (segments.node[::2], segments.node[1::2])), (nodes, nodes))
    component = connected_components(graph, directed=False)[1][segments.node]
    return crossings, gaps[(component[gaps[:, 0]] != component[gaps[:, 1]]) | _is_break(segments, gaps)]


def _is_break(segments: Segments, gaps: Array) -> Mask:
    """Return which pairs of tips are the two sides of a break in one branch.

    Such tips have all but touched since about the same frame. They count even if crossings join the branch's parts.
    """
    one, other = segments.points[segments.clear[gaps]].T
    frames = segments.frame[gaps]
    is_near = np.abs(other - one) <= _in_pixels(WIDEST_BREAK, segments)
    return is_near & (np.ptp(frames, axis=1) <= 1) & (frames.max(axis=1) < segments.frames.max())


def _on_colony(segments: Segments, pairs: Array, arrival: Array) -> Mask:
    """Return whether there was colony all the way between each pair of ends, by the later of their frames."""
    start, stop = segments.points[segments.clear[pairs[:, 0]]], segments.points[segments.clear[pairs[:, 1]]]
    return _covered(start, stop, np.maximum(*segments.frame[pairs.T]), arrival)


@kernel
def _covered(start: Array, stop: Array, frame: Array, arrival: Array) -> Mask:
    """Return whether each straight line stays within a pixel of the colony as it was in its `frame`."""
    covered = np.ones(start.size, np.bool_)
    for line in range(start.size):
        steps = int(abs(stop[line] - start[line])) + 1
        for step in range(steps):
            point = start[line] + (stop[line] - start[line]) * (step / steps)
            y, x = int(point.imag + 0.5), int(point.real + 0.5)
            earliest = min(arrival[y, x], arrival[y - 1, x], arrival[y + 1, x], arrival[y, x - 1], arrival[y, x + 1])
            if earliest > frame[line]:
                covered[line] = False
                break
    return covered


def _turns(before: Array, after: Array) -> Array:
    return np.abs(np.angle(after * before.conjugate()))


def _pauses(segments: Segments, one: Array, other: Array) -> Array:
    """Count the frames between two ends, less those that a tip at half the usual speed would need for the gap."""
    gap = np.abs(segments.points[segments.clear[other]] - segments.points[segments.clear[one]])
    return np.maximum(np.abs(segments.frame[other] - segments.frame[one]) - 2 * gap / segments.advance, 0)


def _way_costs(segments: Segments, outward: Array, pairs: Array, along_chord: bool = False) -> Array:
    """Return the cost of each pair of ends, which is higher the less likely it is that one tip ran through both."""
    one, other = pairs.T
    arriving, leaving = -segments.heading[one], segments.heading[other]
    chord = segments.points[segments.clear[other]] - segments.points[segments.clear[one]]
    turn = _turns(arriving, leaving)
    detour = _turns(arriving, chord) + _turns(chord, leaving)
    turn = detour if along_chord else (turn + detour) / 2
    later = np.sign(segments.frame[other] - segments.frame[one])
    is_contrary = (outward[one] * outward[other] > 0) | (later * outward[one] > 0) | (later * outward[other] < 0)
    return turn + PAUSE_COST * np.minimum(_pauses(segments, one, other), 3) + HEAD_ON_COST * is_contrary


def _pair(pairs: Array, costs: Array, limit: float, partner: Array) -> None:
    """Match free ends greedily in `partner`, from the cheapest pair up to those that cost `limit`."""
    allowed = np.flatnonzero((costs <= limit) & (partner[pairs[:, 0]] < 0) & (partner[pairs[:, 1]] < 0))
    _pair_in_order(pairs[allowed[np.argsort(costs[allowed], kind="stable")]], partner)


@kernel
def _pair_in_order(pairs: Array, partner: Array) -> None:
    for row in range(pairs.shape[0]):
        one, other = pairs[row, 0], pairs[row, 1]
        if partner[one] < 0 and partner[other] < 0:
            partner[one], partner[other] = other, one


def _links(segments: Segments, at_junctions: Array, partner: Array) -> Array:
    """Return each origin and entry by which growth may have passed between segments, in the order of the origins."""
    paired = np.flatnonzero(partner >= 0)
    across = paired[segments.node[paired] != segments.node[partner[paired]]]
    links = np.concatenate([at_junctions, at_junctions[:, ::-1], np.column_stack([across, partner[across]])])
    origins = links[:, 0].astype(np.min_scalar_type(len(partner)))  # NumPy sorts short integers in linear time.
    return links.take(np.argsort(origins, kind="stable"), axis=0)


def _link_costs(segments: Segments, outward: Array, partner: Array, links: Array, habits: Habits | None) -> Array:
    """Return each link's cost. Until the colony's habits are known, the straightest fork is the likeliest."""
    origin, entry = links.T
    is_paired = partner[origin] == entry
    contrary = (outward[entry] < 0).astype(int) + (segments.frame[entry] < segments.frame[origin])
    contrary += ~is_paired & (partner[entry] >= 0)
    if habits is None:
        fork_cost = _turns(-segments.heading[origin], segments.heading[entry]) / math.pi / 2
        contrary_cost = CONTRARY_COST
    else:
        fork_cost = habits.fork_costs(segments, origin, entry) + DEAD_END_COST * (partner[origin] < 0)
        contrary_cost = REVISED_CONTRARY_COST
    return np.where(is_paired, 0, BRANCHING_COST + fork_cost) + contrary_cost * contrary


def _forest(segments: Segments, links: Array, costs: Array, is_root: Mask) -> tuple[Array, Array]:
    """Take the segments in the order of their frames, and return their entries and origins.

    A costly link is put later, so that a better one may come first. An end that `is_root` may start a tree of its own.
    """
    frames_per_cost = max(1.0, _in_pixels(CROSSING_REACH, segments) / segments.advance)
    roots = np.flatnonzero(is_root)
    entry = np.concatenate([roots, links[:, 1]])
    priority = segments.frame[entry] + np.concatenate([np.full(len(roots), ROOT_COST), costs]) * frames_per_cost
    first_link = len(roots) + np.searchsorted(links[:, 0], np.arange(len(is_root) + 1))
    seeds = np.lexsort((~segments.is_tip, segments.frame, ~segments.is_source))
    return _spanning_forest(seeds, segments.is_source, first_link, entry, priority)


@kernel
def _spanning_forest(
    seeds: Array, is_source: Mask, first_link: Array, entry: Array, priority: Array
) -> tuple[Array, Array]:
    """Order the segments by Prim's algorithm from the sources, and return their entries and origins.

    The links before `first_link[0]` have no origin, and wait from the start.
    A connected component that the sources do not reach starts from the first of its `seeds`.
    """
    count = seeds.size // 2
    entries, origins = np.empty(count, np.int64), np.empty(count, np.int64)
    is_taken = np.zeros(count, np.bool_)
    best_offer = np.full(count, np.inf)  # A worse link into a segment would never be used, so it does not wait.
    waiting: list[Any] = [(0.0, np.int64(0), np.int64(0))][:0]  # numba infers the type from the item.
    for link in range(first_link[0]):
        heapq.heappush(waiting, (priority[link], entry[link], np.int64(-1)))
    taken = next_seed = 0
    while taken < count:
        if len(waiting) and not (next_seed < seeds.size and is_source[seeds[next_seed]]):
            _, end, origin = heapq.heappop(waiting)
        else:
            end, origin = seeds[next_seed], -1
            next_seed += 1
        if not is_taken[end // 2]:
            is_taken[end // 2] = True
            entries[taken], origins[taken] = end, origin
            taken += 1
            for link in range(first_link[end ^ 1], first_link[(end ^ 1) + 1]):
                segment = entry[link] // 2
                if not is_taken[segment] and priority[link] <= best_offer[segment]:
                    best_offer[segment] = priority[link]
                    heapq.heappush(waiting, (priority[link], entry[link], end ^ 1))
    return entries, origins


def _is_dirt(segments: Segments, entries: Array, origins: Array, is_root: Mask) -> Mask:
    """Mark the segments of small components that touch neither the inoculum nor the rest."""
    begins_component = (origins < 0) & ~segments.is_source[entries] & ~is_root[entries]
    component = np.cumsum(begins_component)  # Prim's algorithm finishes one component before it starts the next.
    lengths = np.bincount(component, np.diff(segments.starts)[entries // 2])
    return (component > 0) & (lengths[component] < _in_pixels(SMALLEST_COMPONENT, segments))


def _same_tip(segments: Segments, partner: Array, entries: Array, origins: Array) -> Mask:
    """Mark the segments that go on as the same branch as the segment that they grew from.

    Of those that grew from one end, it is that end's partner, or else the earliest and then the straightest.
    """
    turn = _turns(-segments.heading[origins], segments.heading[entries])
    order = np.lexsort((turn, segments.frame[entries], partner[origins] != entries, origins))
    goes_on = np.zeros(len(entries), bool)
    goes_on[order[np.unique(origins[order], return_index=True)[1]]] = True
    return goes_on & (origins >= 0)


@kernel
def _without_rungs(segments: Segments, entries: Array, origins: Array, goes_on: Mask, shortest: Array) -> Mask:
    """Mark the segments to keep. Short branches that end on a trail and bear no other are scraps of tangles."""
    length = np.zeros(segments.node.size)  # From each end by which growth left, on to the branch's tip.
    is_real = np.zeros(segments.node.size, np.bool_)
    is_kept = np.ones(entries.size, np.bool_)
    for i in range(entries.size - 1, -1, -1):
        far = entries[i] ^ 1
        total = length[far] + segments.starts[far // 2 + 1] - segments.starts[far // 2]
        is_long = total >= shortest[far // 2]
        is_kept[i] = is_real[far] or segments.is_tip[far] or is_long or origins[i] < 0 or goes_on[i]
        if origins[i] >= 0 and is_kept[i]:
            is_real[origins[i]] |= is_real[far] or segments.is_tip[far] or not goes_on[i]
            if goes_on[i]:
                length[origins[i]] = total
    is_dropped = np.zeros(segments.node.size, np.bool_)
    for i in range(entries.size):
        is_kept[i] &= not (origins[i] >= 0 and is_dropped[origins[i]])
        is_dropped[entries[i] ^ 1] = not is_kept[i]
    return is_kept
