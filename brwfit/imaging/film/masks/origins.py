"""Time tells the colonies in a film of masks from each other, and from the background.

An object begins where something appears apart from all that was there. It is followed until it meets another. One that
has grown by then is a colony, and keeps what grows on from it. One that has not is background, such as a scratch, a
rim, a scale bar or debris. Objects are followed on a coarse grid, on which the pieces of a broken branch hold together.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.inoculum import branch_width
from brwfit.imaging.film.masks.background import without_background
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import EIGHT_NEIGHBOURS, dilate, extent, label_components, nearest_pixel

# Pieces hold together if they lie in neighbouring cells. A cell's side is the largest of these three.
CELL_PIXELS = 4
CELL_WIDTHS = 1.0  # In widths of a branch.
CELL_SHARE = 0.01  # As a share of the extent of all that the frames show.

# An object is a piece of a colony if it appears within one frame's growth of it, or within this share of its extent.
PIECE_GAP = 0.05
SMALLEST_PIECE = 3  # Cells. A smaller object that does not grow is a speck.
SMALLEST_COLONY = 9  # Cells that a colony must reach by itself, unless the largest has hardly more.


@dataclass(frozen=True)
class Origins:
    """These are the colonies of a film.

    Attributes
    ----------
    owners : ndarray of int, shape (rows, columns)
        The colony of each pixel, from 1, or 0 if it has none.
    arrival : ndarray of uint16, shape (rows, columns)
        The frame in which each pixel became part of its colony, and `NEVER` elsewhere.
    background : ndarray of bool, shape (rows, columns)
        What the frames show and no colony owns.
    """

    owners: Array
    arrival: Array
    background: Mask

    @property
    def areas(self) -> Array:
        """The pixels of each colony, by its number. Number 0 has none."""
        return np.bincount(self.owners[self.owners > 0])

    def nearest(self, point: complex) -> int:
        """Return the colony that is nearest to a point, given as column + 1j × row."""
        return int(self.owners[nearest_pixel(self.owners > 0, point)])


def find_origins(arrival: Array, roughness: float = 0.0, center: complex | None = None) -> Origins:
    """Divide what the frames show among the colonies and the background.

    Parameters
    ----------
    arrival : ndarray of uint16, shape (rows, columns)
        The frame in which each pixel was covered by anything, or `NEVER`.
    roughness : float
        The pixels by which outlines flicker.
    center : complex, optional
        A point, as column + 1j × row. What lies on it is a colony, even if it does not grow.
    """
    shown = arrival != NEVER
    width = _width_of_growth(arrival)
    cell = math.ceil(max(CELL_PIXELS, CELL_WIDTHS * width, CELL_SHARE * extent(shown)))
    objects = _Objects(_earliest_in_cells(arrival, cell))
    if center is not None:
        row, column = np.clip([center.imag, center.real], 0, np.subtract(arrival.shape, 1)) // cell
        objects.center = int(row), int(column)
    objects.follow()
    colony_of = _colony_of_each(objects)

    # A cell may hold newer pixels too. Only those that came while its object stood alone are surely that object's.
    labels = _on_pixels(objects.labels, cell, arrival.shape)
    seeds = np.where(shown & (arrival < objects.met[labels]), labels, 0)
    background = (seeds > 0) & (colony_of[seeds] == 0)
    if background.any():
        starts = (colony_of[seeds] > 0) & (arrival == objects.born[seeds])
        arrival = without_background(arrival, background, starts, roughness)
        arrival = _without_specks(arrival, starts & (colony_of[seeds] == seeds), largest=width**2)
    owners = _owners(arrival, colony_of[seeds], cell)
    return Origins(owners, np.where(owners > 0, arrival, NEVER), shown & (owners == 0))


def _width_of_growth(arrival: Array) -> float:
    """Return the width of the branches that grew during the film. A drop or a table is far wider."""
    grown = (arrival != NEVER) & (arrival > arrival.min())
    return branch_width(grown) if grown.any() else 0.0


def _earliest_in_cells(arrival: Array, cell: int) -> Array:
    padded = np.pad(arrival, [(0, -side % cell) for side in arrival.shape], constant_values=NEVER)
    return padded.reshape(len(padded) // cell, cell, -1, cell).min(axis=(1, 3))


def _on_pixels(cells: Array, cell: int, shape: tuple[int, ...]) -> Array:
    return cells.repeat(cell, axis=0).repeat(cell, axis=1)[: shape[0], : shape[1]]


class _Objects:
    """This follows the objects of a coarse arrival image from frame to frame.

    Attributes
    ----------
    labels : ndarray of int
        The object, from 1, that took each cell while it stood alone.
    born, met : ndarray
        The frames in which each object appeared, and met another. The latter may be `NEVER`.
    is_colony : ndarray of bool
        Whether each object is a colony.
    center : tuple of int, or None
        The row and column of a cell that is known to lie on a colony.
    """

    def __init__(self, arrival: Array) -> None:
        self.arrival = arrival
        self.center: tuple[int, int] | None = None
        self.labels = np.zeros(arrival.shape, np.int32)
        self.born = np.array([0])
        self.met = np.array([0])
        self.is_colony = np.array([False])
        self._cells = np.zeros((0, 2), int)  # One cell of each object from 1 on.
        self._near_start = np.zeros(arrival.shape, bool)  # Flicker reaches these cells, so they are no growth.

    def follow(self) -> None:
        for frame in np.unique(self.arrival[self.arrival != NEVER]):
            self._advance(int(frame))
        if not self.is_colony.any():  # Nothing grows, so time tells nothing apart but the size.
            self.is_colony[1 + np.bincount(self.labels.ravel())[1:].argmax()] = True

    def _advance(self, frame: int) -> None:
        groups, count = ndimage.label(self.arrival <= frame, EIGHT_NEIGHBOURS)
        is_new = self.arrival == frame
        group_of = np.append(0, groups[tuple(self._cells.T)])
        for group in np.flatnonzero(np.bincount(group_of[1:], minlength=count + 1) > 1):
            self._meet(np.flatnonzero(group_of == group), is_new & (groups == group), frame)

        # A group belongs to its one colony, or else to its one object. Where colonies have met, it belongs to none.
        heir = np.zeros(count + 1, np.int32)
        alone = np.flatnonzero(self.met == NEVER)
        heir[group_of[alone]] = alone
        born = np.setdiff1d(np.arange(1, count + 1), group_of)
        heir[born] = len(self.met) + np.arange(len(born))
        self.labels[is_new] = heir[groups[is_new]]
        if len(born):
            self._add(np.isin(groups, born), len(born), frame)
        self.is_colony[self.labels[is_new & ~self._near_start]] = True
        if self.center is not None:
            self.is_colony[self.labels[self.center]] = True
        self.is_colony[0] = False

    def _add(self, is_born: Mask, count: int, frame: int) -> None:
        one_cell_each = np.unique(self.labels[is_born], return_index=True)[1]
        self._cells = np.vstack([self._cells, np.argwhere(is_born)[one_cell_each]])
        self.born = np.append(self.born, np.full(count, frame))
        self.met = np.append(self.met, np.full(count, NEVER))
        self.is_colony = np.append(self.is_colony, np.zeros(count, bool))
        self._near_start |= dilate(is_born, 1)

    def _meet(self, members: Array, new: Mask, frame: int) -> None:
        """Settle what the `members` of one group are. A colony that meets only background still stands alone."""
        growth = new & ~self._near_start
        standing = members[self.met[members] == NEVER]
        if not self.is_colony[members].any() and len(standing):
            source = self._source(standing, growth if growth.any() else new)
            self.is_colony[source] = growth.any()
            standing = standing[standing != source]
        elif np.count_nonzero(self.is_colony[members]) == 1:
            standing = standing[~self.is_colony[standing]]
        self.met[standing] = frame

    def _source(self, members: Array, growth: Mask) -> int:
        """Choose the object that growth started from: the one that lies most closely round the middle of it."""
        if len(members) == 1 or not growth.any():
            return int(members[0])
        middle = np.argwhere(growth).mean(axis=0)
        cells = np.argwhere(self.labels)
        distances = ndimage.mean(np.hypot(*(cells - middle).T), self.labels[self.labels > 0], members)
        return int(members[np.argmin(distances)])


def _colony_of_each(objects: _Objects) -> Array:
    """Return the colony that each object is part of, or 0 for background. A broken mask makes many objects of one."""
    cells = np.argwhere(objects.labels)
    labels, dates = objects.labels[objects.labels > 0], objects.arrival[objects.labels > 0]
    sizes = np.bincount(labels, minlength=len(objects.born))
    colony_of = np.where(objects.is_colony, np.arange(len(sizes)), 0)
    is_late = objects.born > dates.min()
    candidates = np.flatnonzero(objects.is_colony | (is_late & (sizes >= SMALLEST_PIECE)))
    step = np.ptp(cells[labels == (sizes * objects.is_colony).argmax()], axis=0).max() / 2 / len(np.unique(dates))
    in_order = candidates[np.lexsort((-sizes[candidates], objects.born[candidates]))]
    for place, piece in enumerate(in_order):
        elders = in_order[:place][colony_of[in_order[:place]] > 0]
        is_there = np.isin(labels, elders) & (dates <= objects.born[piece])
        if not is_there.any():
            continue
        gaps, nearest = KDTree(cells[is_there]).query(cells[(labels == piece) & (dates == objects.born[piece])])
        colony = colony_of[labels[is_there][nearest[gaps.argmin()]]]
        reach = max(step, PIECE_GAP * np.ptp(cells[is_there & (colony_of[labels] == colony)], axis=0).max())
        if gaps.min() - 1 <= reach:
            colony_of[piece] = colony
    # What is tiny when it meets a colony is a speck that flickered, and must not take the branch that runs over it.
    totals = np.bincount(colony_of, sizes, len(sizes)) * (np.arange(len(sizes)) > 0)
    is_tiny = totals < min(SMALLEST_COLONY, totals.max() / 2)
    if objects.center is not None:
        is_tiny[colony_of[objects.labels[objects.center]]] = False
    return np.where(is_tiny[colony_of], 0, colony_of)


def _without_specks(arrival: Array, starts: Mask, largest: float) -> Array:
    """Remove the loose pieces of up to the `largest` area, except where a colony `starts`."""
    pieces, areas = label_components(arrival != NEVER)
    is_speck = areas <= largest
    is_speck[pieces[starts]] = False
    return np.where(is_speck[pieces], NEVER, arrival)


def _owners(arrival: Array, seeds: Array, cell: int) -> Array:
    """Give each pixel to the colony from which it is reached first in time, and number the colonies from 1."""
    shown = arrival != NEVER
    groups, _ = label_components(_earliest_in_cells(arrival, cell) != NEVER)
    groups = _on_pixels(groups, cell, arrival.shape)
    shown &= np.isin(groups, np.unique(groups[shown & (seeds > 0)]))
    colonies = np.unique(seeds[shown & (seeds > 0)])
    if len(colonies) == 1:
        return shown.astype(np.int32)
    markers = np.where(shown & (seeds > 0), 1 + np.searchsorted(colonies, seeds), 0).astype(np.int32)
    owners = watershed(arrival, markers, connectivity=2, mask=shown)
    if (is_loose := shown & (owners == 0)).any():
        rows, columns = ndimage.distance_transform_edt(owners == 0, return_distances=False, return_indices=True)
        owners[is_loose] = owners[rows[is_loose], columns[is_loose]]
    return np.asarray(owners)
