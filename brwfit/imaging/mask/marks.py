"""Scale bars, lettering, bits of a dish's rim and specks in a ready mask.

A true mask may be in pieces too, so a piece is left out only if it lies apart from the colony, or is one of a
scatter of specks.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from brwfit.common.arrays import Mask
from brwfit.imaging.raster import dilate, fill_holes, label_components, solidity
from brwfit.io.images.picture import Box

# Pieces belong together across a gap of this share of the main piece's extent, or of the image's side if more.
GAP = 0.05
LEAST_GAP = 0.02
# A piece with this share of the main piece's area is a colony too, unless it is a bar, a word or an arc.
COLONY_AREA = 0.1
# A loose piece within this many radii of the colony's middle is kept. With this many, the colony is a broken one.
REACH = 1.3
FEWEST_FRAGMENTS = 5
# A speck has at most these shares of the main piece's extent and area.
SPECK_EXTENT = 0.03
SPECK_AREA = 0.01
# A scatter has this many specks apart from the colony, and a Clark-Evans ratio above this (1 is random).
FEWEST_SCATTERED = 5
RANDOM_SPACING = 0.7
# Those apart from the colony are also this share of all specks.
SCATTERED_SHARE = 0.2
# Specks that keep near the colony, and within this share of the image, are its broken fringe.
FRINGE_SHARE = 0.5
# A bar is this many times as long as it is thick. Bars and letters are at least so many pixels long.
BAR_ASPECT = 4
SHORTEST_BAR = 10
SHORTEST_LETTER = 5
# A bar's straight line holds this share of its area; a ruler's ticks may hold the rest.
BAR_LINE_SHARE = 0.1
# A line runs from end to end if this share of it is set.
FULL_LINE = 0.97
# A word has a letter whose solidity is below this.
STROKE_SOLIDITY = 0.85
# Shares of a letter's height: a neighbour's least height and common rows, their most overlap from side to side,
# and the most that their baselines differ.
LIKE_HEIGHT, KERNING, BASELINE = 0.6, 0.2, 0.05
# An arc strays from its circle by less than this share of the radius.
ARC_ROUGHNESS = 0.03
# Shares of the image's shorter side: the least extent of an arc, and the range of its radius.
SHORTEST_ARC, SMALLEST_RIM, LARGEST_RIM = 0.1, 0.3, 0.75
MOST_PIECES_EXAMINED = 300


@dataclass(frozen=True)
class Cleaned:
    """A mask, the names of what was left out of it, and of what looks foreign but lies too near to leave out."""

    mask: Mask
    left_out: tuple[str, ...] = ()
    suspected: tuple[str, ...] = ()


class _Pieces:
    """The connected pieces of a mask. Each array has an entry for each piece."""

    def __init__(self, mask: Mask) -> None:
        self.labels, areas = label_components(mask)
        self.areas = areas[1:]
        self.points = np.argwhere(mask)
        self.owners = self.labels[mask] - 1
        self.boxes: list[Box] = ndimage.find_objects(self.labels)
        self.starts = np.array([(rows.start, columns.start) for rows, columns in self.boxes])
        self.stops = np.array([(rows.stop, columns.stop) for rows, columns in self.boxes])
        self.extents = (self.stops - self.starts).max(axis=1)
        self.middles = (self.starts + self.stops - 1) / 2

    def shape(self, index: int) -> Mask:
        return self.labels[self.boxes[index]] == index + 1

    def mask(self, chosen: Mask) -> Mask:
        return np.append(False, chosen)[self.labels]

    def linked(self, seeds: Mask, through: Mask, gap: float) -> Mask:
        """The seeds, and those of `through` that a chain of gaps below about `gap` pixels joins to them."""
        cell = max(1, int(gap / 4))
        is_used = (seeds | through)[self.owners]
        rows, columns = (self.points[is_used] // cell).T
        grid = np.zeros((rows.max() + 1, columns.max() + 1), bool)
        grid[rows, columns] = True
        groups = np.zeros(len(self.areas), int)
        groups[self.owners[is_used]] = label_components(dilate(grid, max(1, round(gap / cell / 2))))[0][rows, columns]
        return np.isin(groups, groups[seeds])


def without_clutter(mask: Mask) -> Cleaned:
    """Leave out what is no part of any colony. A mask in one piece is returned as it is."""
    if len(label_components(mask)[1]) <= 2:
        return Cleaned(mask)
    parts = _Pieces(mask)
    bars = _bars(parts)
    main = _main_piece(parts, bars)
    is_main = np.arange(len(bars)) == main
    gap = max(GAP * parts.extents[main], LEAST_GAP * max(mask.shape))
    specks = parts.extents <= max(3, SPECK_EXTENT * parts.extents[main])
    specks &= parts.areas <= SPECK_AREA * parts.areas[main]
    words = _words(parts, ~specks & ~bars)
    bars, words = (kind & (not kind[main]) for kind in (bars, words))
    arcs = _arcs(parts, main)
    foreign = bars | words | arcs

    bodies = (parts.areas >= COLONY_AREA * parts.areas[main]) & ~foreign
    attached = parts.linked(bodies, ~specks & ~foreign, gap)
    within = _within_reach(parts, parts.linked(is_main, attached, gap))
    colony = attached | (within & ~specks & ~foreign)
    is_scattered = _is_scatter(parts, specks, colony, gap) and not _is_fringe(parts, specks, within)
    if not is_scattered:
        colony = parts.linked(colony, ~foreign, gap) | (within & ~foreign)
    # Among the fragments of a broken colony, some look like a bar or a word by chance.
    is_broken = np.count_nonzero(colony & ~bodies) >= FEWEST_FRAGMENTS
    colony = parts.linked(colony, foreign & ~arcs, gap if is_broken else gap / 2)
    if is_broken:
        colony |= (within & foreign & ~arcs) | ~(foreign | (specks & is_scattered))

    cleaned = parts.mask(colony)
    if is_scattered:
        cleaned |= _pinholes(cleaned, int(np.median(parts.areas[specks])))
    kinds = {"a scale bar": bars, "lettering": words, "the rim of a dish": arcs}
    left_out = [name for name, kind in kinds.items() if (kind & ~colony).any()]
    for noun, kind in (("speck", specks & ~foreign), ("distant mark", ~specks & ~foreign)):
        if count := int(np.count_nonzero(kind & ~colony)):
            left_out.append(_counted(count, noun))
    suspected = [name for name, kind in kinds.items() if not is_broken and (kind & colony).any()]
    if loose := int(np.count_nonzero(colony & ~parts.linked(bodies, colony, gap))):
        suspected.append(_counted(loose, "loose piece"))
    return Cleaned(cleaned, tuple(left_out), tuple(suspected))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count > 1)}"


def _main_piece(parts: _Pieces, bars: Mask) -> int:
    """The large piece near the middle. A young colony may be smaller than the scale bar, a letter or the rim."""
    half = np.array(parts.labels.shape) / 2
    offsets = np.hypot(*((parts.points - half) / half).T)
    prominence = np.bincount(parts.owners, np.maximum(1 - offsets, 0.1) ** 2)
    return int(np.argmax(prominence * np.where(bars, 0.01, 1)))


def _largest(parts: _Pieces, among: Mask) -> list[int]:
    candidates = np.flatnonzero(among)
    return list(candidates[np.argsort(-parts.areas[candidates])][:MOST_PIECES_EXAMINED])


def _bars(parts: _Pieces) -> Mask:
    """Long, level or upright pieces with a straight line from end to end. They may have ticks."""
    thicknesses = (parts.stops - parts.starts).min(axis=1)
    bars = np.zeros(len(thicknesses), bool)
    for index in _largest(parts, parts.extents >= np.maximum(BAR_ASPECT * thicknesses, SHORTEST_BAR)):
        shape = parts.shape(index)
        lines = shape if shape.shape[1] > shape.shape[0] else shape.T
        full = lines.mean(axis=1) > FULL_LINE
        bars[index] = lines[full].sum() > BAR_LINE_SHARE * lines.sum() and lines[:, 0].sum() >= full.sum()
    return bars


def _words(parts: _Pieces, among: Mask) -> Mask:
    """Pieces of like height side by side on one baseline, not all of them solid blobs."""
    heights = parts.stops[:, 0] - parts.starts[:, 0]
    index = np.array(_largest(parts, among & (heights >= SHORTEST_LETTER)), int)
    if len(index) < 2:
        return np.zeros(len(heights), bool)
    height, bottom = heights[index], parts.stops[index, 0]
    left, right = parts.starts[index, 1], parts.stops[index, 1]
    taller, shorter = np.maximum.outer(height, height), np.minimum.outer(height, height)
    space = np.maximum(np.subtract.outer(left, right), np.subtract.outer(left, right).T)
    is_level = np.abs(np.subtract.outer(bottom, bottom)) <= 1 + BASELINE * taller
    overlap = np.minimum.outer(bottom, bottom) - np.maximum.outer(bottom - height, bottom - height)
    are_alike = (overlap > LIKE_HEIGHT * shorter) & (shorter > LIKE_HEIGHT * taller)
    are_neighbours = are_alike & (space < taller) & (space > -KERNING * taller)
    np.fill_diagonal(are_neighbours, False)
    is_stroke = (are_neighbours & is_level).any(axis=1)
    is_stroke[is_stroke] = [solidity(parts.shape(piece)) < STROKE_SOLIDITY for piece in index[is_stroke]]
    words = np.zeros(len(heights), bool)
    lines = connected_components(are_neighbours)[1]
    words[index] = np.isin(lines, lines[is_stroke])
    return words


def _arcs(parts: _Pieces, main: int) -> Mask:
    """Thin pieces that follow a wide circle round the main piece."""
    side = min(parts.labels.shape)
    arcs = np.zeros(len(parts.areas), bool)
    for index in _largest(parts, parts.extents > SHORTEST_ARC * side):
        points = np.argwhere(parts.shape(index)) + parts.starts[index]
        # Kåsa's fit: on a circle, |p|² is linear in p.
        terms = np.column_stack([2 * points, np.ones(len(points))])
        center = np.linalg.lstsq(terms, np.square(points).sum(axis=1))[0][:2]
        radii = np.hypot(*(points - center).T)
        radius = radii.mean()
        is_round_main = np.hypot(*(parts.middles[main] - center)) + parts.extents[main] / 2 < radius
        is_rim_sized = SMALLEST_RIM * side < radius < LARGEST_RIM * side
        arcs[index] = index != main and is_round_main and is_rim_sized and radii.std() < ARC_ROUGHNESS * radius
    return arcs


def _within_reach(parts: _Pieces, colony: Mask) -> Mask:
    """The pieces that reach into a wide circle round the colony."""
    is_colony = colony[parts.owners]
    distances = np.hypot(*(parts.points - parts.points[is_colony].mean(axis=0)).T)
    return np.bincount(parts.owners, distances <= REACH * distances[is_colony].max()) > 0


def _is_scatter(parts: _Pieces, specks: Mask, colony: Mask, gap: float) -> bool:
    """Whether specks lie about at random, unlike the beads into which thin branches break."""
    if specks.sum() < FEWEST_SCATTERED:
        return False
    places = parts.middles[specks]
    to_colony = KDTree(parts.points[colony[parts.owners]]).query(places, distance_upper_bound=gap / 2)[0]
    is_apart = np.isinf(to_colony)
    if is_apart.sum() < max(FEWEST_SCATTERED, SCATTERED_SHARE * len(places)):
        return False
    spacing = KDTree(places).query(places, k=2)[0][:, 1].mean()
    random_spacing = 0.5 * np.sqrt(np.prod(np.ptp(places, axis=0) + 1) / len(places))
    return bool(spacing > RANDOM_SPACING * random_spacing)


def _is_fringe(parts: _Pieces, specks: Mask, within: Mask) -> bool:
    """Whether all specks keep near the colony, though most of the image lies beyond them."""
    span = parts.stops[within].max(axis=0) - parts.starts[within].min(axis=0)
    return bool(within[specks].all() and span.prod() < FRINGE_SHARE * parts.labels.size)


def _pinholes(mask: Mask, speck_area: int) -> Mask:
    """Holes of a speck's size in solid colony, which the noise that made the specks also makes."""
    labels, areas = label_components(fill_holes(mask) & ~mask, diagonal=False)
    small = ((areas > 0) & (areas <= 2 * speck_area))[labels]
    return small & ndimage.minimum_filter(mask | small, 3)
