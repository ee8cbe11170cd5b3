"""This module removes scale bars, lettering, arcs of a dish's rim and specks from a ready mask.

A true mask may be in pieces too, so a piece (a connected component) is left out only if it lies apart from the colony,
or is one of a scatter of specks.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from brwfit.common.arrays import Mask
from brwfit.imaging.mask.components import Components
from brwfit.imaging.raster import fill_holes, label_components, solidity
from brwfit.imaging.shapes import fit_rim

GAP = 0.05  # Pieces belong together across a gap of this share of the main piece's extent.
LEAST_GAP = 0.02  # That gap is at least this share of the image's longer side.
COLONY_AREA = 0.1  # A piece with this share of the main piece's area is colony too, unless it is a bar, word or arc.
REACH = 1.3  # A loose piece is kept within this many colony radii of the colony's centroid.
FEWEST_FRAGMENTS = 5  # A colony with this many small pieces counts as broken.
MOST_PIECES_EXAMINED = 300  # At most this many of the largest pieces are tested for each kind of mark.

SPECK_EXTENT = 0.03  # A speck has at most this share of the main piece's extent.
SPECK_AREA = 0.01  # It has at most this share of the main piece's area.
FEWEST_SCATTERED = 5  # A scatter has at least this many specks that lie apart from the colony.
SCATTERED_SHARE = 0.2  # These are also at least this share of all specks.
RANDOM_SPACING = 0.7  # A scatter's Clark-Evans ratio exceeds this. Random points have a ratio of 1.
FRINGE_SHARE = 0.5  # Specks near the colony that span less than this share of the image are its broken fringe.

BAR_ASPECT = 4  # A bar is at least this many times as long as it is thick.
SHORTEST_BAR = 10  # It is at least this many pixels long.
FULL_LINE = 0.97  # A row of a bar runs from end to end if this share of it is set.
BAR_LINE_SHARE = 0.1  # Such rows hold at least this share of a bar's area. A ruler's ticks may hold the rest.

SHORTEST_LETTER = 5  # A letter is at least this many pixels tall.
STROKE_SOLIDITY = 0.85  # A word has a letter of less than this solidity.
LIKE_HEIGHT = 0.6  # Neighbouring letters have at least this share of their heights, and of their rows, in common.
KERNING = 0.2  # They overlap from side to side by at most this share of their height.
BASELINE = 0.05  # Their baselines differ by at most this share of their height.

SHORTEST_ARC = 0.1  # An arc spans at least this share of the image's shorter side.
SMALLEST_RIM = 0.3  # Its radius is at least this share of that side.
LARGEST_RIM = 0.75  # Its radius is at most this share of that side.


@dataclass(frozen=True)
class CleanedMask:
    """`left_out` names what was removed from `mask`, and `suspected` what looks foreign but lies too near."""

    mask: Mask
    left_out: tuple[str, ...] = ()
    suspected: tuple[str, ...] = ()


def without_clutter(mask: Mask) -> CleanedMask:
    """Leave out what is no part of any colony. A mask in one piece is returned as it is.

    Parameters
    ----------
    mask : (rows, columns) array of bool

    Returns
    -------
    CleanedMask
    """
    if len(label_components(mask)[1]) <= 2:
        return CleanedMask(mask)
    parts = Components(mask)
    bars = _bars(parts)
    main = _main_piece(parts, bars)
    is_main = np.arange(len(bars)) == main
    gap = max(GAP * parts.extents[main], LEAST_GAP * max(mask.shape))
    specks = parts.extents <= max(3, SPECK_EXTENT * parts.extents[main])
    specks &= parts.areas <= SPECK_AREA * parts.areas[main]
    words = _words(parts, ~specks & ~bars)
    # If the main piece passes for a bar or a letter, so may the rest of the colony.
    bars &= not bars[main]
    words &= not words[main]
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
    colony = parts.linked(colony, foreign & ~arcs, gap / 2)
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
    return CleanedMask(cleaned, tuple(left_out), tuple(suspected))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count > 1)}"


def _main_piece(parts: Components, bars: Mask) -> int:
    """Choose the large piece near the middle. A young colony may be smaller than a scale bar, letter or rim."""
    half = np.array(parts.labels.shape) / 2
    offsets = np.hypot(*((parts.points - half) / half).T)
    prominence = np.bincount(parts.owners, np.maximum(1 - offsets, 0.1) ** 2)
    return int(np.argmax(prominence * np.where(bars, 0.01, 1)))


def _largest(parts: Components, among: Mask) -> list[int]:
    """List the largest of the pieces for which `among` is true."""
    candidates = np.flatnonzero(among)
    return list(candidates[np.argsort(-parts.areas[candidates])][:MOST_PIECES_EXAMINED])


def _bars(parts: Components) -> Mask:
    """Select the long, level or upright pieces that have a straight line from end to end. They may have ticks."""
    thicknesses = (parts.stops - parts.starts).min(axis=1)
    bars = np.zeros(len(thicknesses), bool)
    for index in _largest(parts, parts.extents >= np.maximum(BAR_ASPECT * thicknesses, SHORTEST_BAR)):
        shape = parts.shape(index)
        lines = shape if shape.shape[1] > shape.shape[0] else shape.T
        full = lines.mean(axis=1) > FULL_LINE
        bars[index] = lines[full].sum() > BAR_LINE_SHARE * lines.sum() and lines[:, 0].sum() >= full.sum()
    return bars


def _words(parts: Components, among: Mask) -> Mask:
    """Select the pieces of like height that stand side by side on one baseline, and are not all solid blobs."""
    heights = parts.stops[:, 0] - parts.starts[:, 0]
    index = np.array(_largest(parts, among & (heights >= SHORTEST_LETTER)), int)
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
    # Of the pieces that share a baseline with a neighbour, keep those that are not solid blobs.
    is_stroke[is_stroke] = [solidity(parts.shape(piece)) < STROKE_SOLIDITY for piece in index[is_stroke]]
    words = np.zeros(len(heights), bool)
    lines = connected_components(are_neighbours)[1]
    words[index] = np.isin(lines, lines[is_stroke])
    return words


def _arcs(parts: Components, main: int) -> Mask:
    """Select the thin pieces that follow a wide circle round the main piece."""
    side = min(parts.labels.shape)
    main_middle = complex(*parts.middles[main][::-1])
    arcs = np.zeros(len(parts.areas), bool)
    for index in _largest(parts, parts.extents > SHORTEST_ARC * side):
        circle = fit_rim(np.argwhere(parts.shape(index)) + parts.starts[index])
        if circle is None or index == main:
            continue
        surrounds_main = abs(main_middle - circle.center) + parts.extents[main] / 2 < circle.radius
        arcs[index] = surrounds_main and SMALLEST_RIM * side < circle.radius < LARGEST_RIM * side
    return arcs


def _within_reach(parts: Components, colony: Mask) -> Mask:
    """Select the pieces that reach into a wide circle round the colony."""
    is_colony = colony[parts.owners]
    distances = np.hypot(*(parts.points - parts.points[is_colony].mean(axis=0)).T)
    return np.bincount(parts.owners, distances <= REACH * distances[is_colony].max()) > 0


def _is_scatter(parts: Components, specks: Mask, colony: Mask, gap: float) -> bool:
    """Tell whether specks lie about at random, unlike the beads into which thin branches break."""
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


def _is_fringe(parts: Components, specks: Mask, within: Mask) -> bool:
    """Tell whether all specks keep near the colony, though most of the image lies beyond them."""
    span = parts.stops[within].max(axis=0) - parts.starts[within].min(axis=0)
    return bool(within[specks].all() and span.prod() < FRINGE_SHARE * parts.labels.size)


def _pinholes(mask: Mask, speck_area: int) -> Mask:
    """Find the holes of a speck's size in solid colony. The noise that made the specks makes these too."""
    labels, areas = label_components(fill_holes(mask) & ~mask, diagonal=False)
    small = ((areas > 0) & (areas <= 2 * speck_area))[labels]
    return small & ndimage.minimum_filter(mask | small, 3)
