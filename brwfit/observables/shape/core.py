"""The solid core, and the fringe round it.

The centroid of a lopsided colony lies off its core, and a hole may lie at any centre. So the core's holes are filled,
and its centre is sought where the colony is deepest, at the maximum of the distance transform.
"""

from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import Placement, locate
from brwfit.imaging.raster import dilate, fill_holes, label_components, outline_of
from brwfit.observables.shape.clearance import clearance, clearances, without_pinholes
from brwfit.observables.shape.geometry import Shape, shared
from brwfit.observables.shape.rings import solid_radius

# The colony's thick part holds discs of this share of the largest one's radius.
_THICK = 0.5
# Shares of a core's area that its largest hole, and all its others, may take. Past them it is a loop, or a mesh.
_LARGEST_HOLE, _OTHER_HOLES = 0.5, 0.25
# A core whose radius is under this many half-widths of the branches is only a junction.
_CORE_OVER_BRANCH = 2
# The fringe stays about the colony's centre where the colony is solid there to this share of the core's radius.
_CONCENTRIC = 0.9
_LATEST_FRINGE_START = 0.9  # In colony radii. Even a plain disc has a fringe, so that its outline is measured.


@dataclass(frozen=True)
class Core:
    """A disc, in the pixels of a shape's mask. `centre` is column + 1j × row."""

    centre: complex
    radius: float


@dataclass(frozen=True)
class Fringe:
    """The ring from the core to the colony's radius.

    Attributes
    ----------
    shape : Shape
        The colony, with the ring's centre and outer radius for its own.
    start : float
        The ring's inner radius, in pixels.
    """

    shape: Shape
    start: float

    def radii(self, shares: Array) -> Array:
        """Turn shares of the way from the core (0) to the radius (1) into pixels from the ring's centre."""
        return self.start + shares * (self.shape.radius - self.start)

    def shares(self, pixels: Array) -> Array:
        """Return how far across the ring each of these flat pixel numbers lies. In the core, that is negative."""
        return (np.abs(self.shape.offsets(pixels)) - self.start) / (self.shape.radius - self.start)


@shared
def find_core(shape: Shape) -> Core:
    """Find the largest disc in which the colony is solid, but for holes.

    Parameters
    ----------
    shape : Shape

    Returns
    -------
    Core
        A colony that is all branches has a core about as wide as its thickest junction.
    """
    mask = without_pinholes(shape)
    filled = fill_holes(mask)
    solid, centres = mask, [shape.centre, _inscribed_disc(mask, clearances(shape)).centre]
    if not np.array_equal(filled, mask):
        solid = mask | _holes_of_core(mask, filled, clearances(shape))
        centres += [_inscribed_disc(body, clearance(body)).centre for body in (solid, filled)]
    views = [Shape(solid, Placement(centre.real, centre.imag, shape.radius)) for centre in dict.fromkeys(centres)]
    best = max(views, key=solid_radius)
    return Core(best.centre, solid_radius(best))


@shared
def fringe(shape: Shape) -> Fringe:
    """Return the ring in which branches are measured. In the frame it is about the centre, as stored studies need."""
    start = solid_radius(shape)
    if not shape.is_frame and start < _CONCENTRIC * (core := find_core(shape)).radius and _stands_out(core, shape):
        shape = Shape(shape.mask, locate(shape.mask, (core.centre.real, core.centre.imag)))
        start = core.radius
    return Fringe(shape, min(start, _LATEST_FRINGE_START * shape.radius))


def _inscribed_disc(mask: Mask, clear: Array) -> Core:
    """Return the largest disc in a mask whose distance transform is `clear`."""
    row, column = np.unravel_index((clear * mask).argmax(), mask.shape)
    return Core(complex(column, row), float(clear[row, column]))


def _inside(disc: Core, mask: Mask) -> Mask:
    rows, columns = np.ogrid[: mask.shape[0], : mask.shape[1]]
    return (columns - disc.centre.real) ** 2 <= disc.radius**2 - (rows - disc.centre.imag) ** 2


def _holes_of_core(mask: Mask, filled: Mask, clear: Array) -> Mask:
    """Find the holes that the colony's thick part borders for the most part. Those between branches are not such."""
    thick = _thick_part(mask, clear)
    labels, areas = label_components(filled & ~mask, diagonal=False)
    outlines = outline_of(labels > 0)
    votes = np.where(dilate(thick, 2)[outlines], 1, -1)
    holes = (np.bincount(labels[outlines], votes, len(areas)) > 0)[labels]
    body = thick | holes
    disc = _inside(_inscribed_disc(body, clearance(body)), mask)
    shares = label_components(holes & disc, diagonal=False)[1] / disc.sum()
    is_solid = shares.max() < _LARGEST_HOLE and shares.sum() - shares.max() < _OTHER_HOLES
    return holes & is_solid


def _thick_part(mask: Mask, clear: Array) -> Mask:
    """Return the opening of the mask by a disc, with all that it encloses."""
    radius = _THICK * _inscribed_disc(mask, clear).radius
    deep = mask & (clear > radius)
    return fill_holes(deep | (clearance(deep) <= radius))


def _stands_out(core: Core, shape: Shape) -> bool:
    """Tell whether the core is much thicker than the branches, whose mean clearance is half of their half-width."""
    of_branches = clearances(shape)[shape.mask & ~_inside(core, shape.mask)]
    return not of_branches.size or bool(core.radius > _CORE_OVER_BRANCH * 2 * of_branches.mean())
