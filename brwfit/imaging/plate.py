"""A plate's set-up is its wall and the places where it was inoculated. A model is told nothing else of an image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.imaging.shapes import fit_rim

# A layout places the inocula, in dish radii from the dish's centre, with y up.
Layout = tuple[tuple[float, float], ...]

_FEWEST_EDGE_PIXELS = 20  # A wall is fitted to at least this many pixels.
_AT_WALL = 0.96  # A colony has reached the wall past this share of the radius. A slanted dish is a little oval.
_CENTRAL = 0.25  # A centrally inoculated colony has its centroid within this many dish radii of the centre.
_HALF_PIXEL = 0.5 + 0.5j  # Zooming is about the image's corner, which lies this far before its first pixel.
_DIGITS = 3  # A layout is rounded to this many decimal places.


@dataclass(frozen=True)
class Wall:
    """A wall is the circular edge of the agar, in pixels. `center` is column + 1j × row."""

    center: complex
    radius: float

    def moved(self, offset: complex) -> "Wall":
        return Wall(self.center + offset, self.radius)

    def inside(self, shape: tuple[int, ...]) -> Mask:
        """Return the pixels within the wall, in an image of this shape."""
        rows, columns = np.ogrid[: shape[0], : shape[1]]
        return (columns - self.center.real) ** 2 <= self.radius**2 - (rows - self.center.imag) ** 2


@dataclass(frozen=True)
class Rim:
    """A rim is the outer edge of a round or square dish, in pixels. It gives a photograph its scale.

    Attributes
    ----------
    center : complex
        It is column + 1j × row.
    width : float
        This is the diameter of a round dish, or the longer side of a square one.
    area : float
    reach : float
        The dish extends this far from its centre along the image's rows or columns.
    """

    center: complex
    width: float
    area: float
    reach: float

    @classmethod
    def circle(cls, center: complex, radius: float) -> "Rim":
        return cls(complex(center), 2 * float(radius), float(np.pi * radius**2), float(radius))

    def moved(self, offset: complex) -> "Rim":
        return replace(self, center=self.center + offset)

    def zoomed(self, zoom: float) -> "Rim":
        """Return the rim in an image that is `zoom` times the size."""
        center = (self.center + _HALF_PIXEL) * zoom - _HALF_PIXEL
        return Rim(center, self.width * zoom, self.area * zoom**2, self.reach * zoom)


def wall_of(agar: Mask, zoom: float) -> Wall | None:
    """Fit a circle to the edge of `agar`, for an image `zoom` times its size; return None if it is not round."""
    # Where the image's border cuts the dish, there is no wall.
    edge = np.argwhere(agar & ~ndimage.binary_erosion(agar, border_value=1))
    circle = fit_rim(edge) if len(edge) >= _FEWEST_EDGE_PIXELS else None
    if circle is None:
        return None
    # The agar ends half a pixel beyond its last pixels' centres.
    return Wall((circle.center + _HALF_PIXEL) * zoom - _HALF_PIXEL, (circle.radius + 0.5) * zoom)


def reaches(mask: Mask, wall: Wall) -> bool:
    """Tell whether a colony has grown to the wall."""
    return bool((mask & ~Wall(wall.center, _AT_WALL * wall.radius).inside(mask.shape)).any())


def central_layout(mask: Mask, wall: Wall) -> Layout:
    """Return one inoculum at the dish's centre, or no layout if the colony lies too far to one side for that."""
    rows, columns = mask.sum(axis=1), mask.sum(axis=0)
    middle = complex(columns @ np.arange(len(columns)), rows @ np.arange(len(rows))) / rows.sum()
    return ((0.0, 0.0),) if abs(middle - wall.center) < _CENTRAL * wall.radius else ()


def given_layout(inocula: Sequence[tuple[float, float]], wall: Wall | None) -> Layout:
    """Convert inocula from pixels to a layout, and check that they lie in the dish."""
    if wall is None:
        raise InputError("no round dish was found in which to place the inocula; give its wall with --dish X,Y,RADIUS")
    places = [(complex(x, y) - wall.center).conjugate() / wall.radius for x, y in inocula]
    layout = tuple((round(place.real, _DIGITS), round(place.imag, _DIGITS)) for place in places)
    for (x, y), place in zip(inocula, layout, strict=True):
        if abs(complex(*place)) >= 1:
            raise InputError(f"the inoculum at {x:g},{y:g} lies outside the dish; check --inocula and --dish")
    return layout
