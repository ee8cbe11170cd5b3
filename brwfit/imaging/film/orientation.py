"""A standard orientation for an image, so that what is read from it is the same however it was mirrored or turned.

Thinning, binning and shortest paths break their ties in raster order. One pixel of skeleton can decide which tip
goes on at a fork, and so move a median of few branches twofold. Run in the standard orientation, they see the same
pixels for each of an image's eight mirror images and quarter turns.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import middle_of


@dataclass(frozen=True)
class Orientation:
    """A symmetry of the pixel grid, for images of `shape`: the flips, and then the transposition.

    Points are column + 1j × row.

    Examples
    --------
    >>> mask = np.tri(3, 4, dtype=bool)
    >>> one, other = (Orientation.standard(image, image).image(image) for image in (mask, np.rot90(mask)))
    >>> np.array_equal(one, other)
    True
    """

    shape: tuple[int, ...]
    flips_rows: bool = False
    flips_columns: bool = False
    transposes: bool = False

    @classmethod
    def standard(cls, colony: Mask, image: Array) -> "Orientation":
        """Find the orientation in which the colony's mass lies most to the right, and then downwards.

        A few stray pixels hardly change that. The values of `image` decide where the colony is symmetric.
        """
        moments = {}
        down, right = _first_moment(colony.sum(axis=1)), _first_moment(colony.sum(axis=0))
        for flips_rows, flips_columns, transposes in itertools.product((False, True), repeat=3):
            x, y = -right if flips_columns else right, -down if flips_rows else down
            moments[cls(colony.shape, flips_rows, flips_columns, transposes)] = (y, x) if transposes else (x, y)
        tied = [orientation for orientation, moment in moments.items() if moment == max(moments.values())]
        if len(tied) == 1:
            return tied[0]
        return min(tied, key=lambda each: (each.inverse.shape, each.image(image).tobytes()))

    @property
    def inverse(self) -> "Orientation":
        """The symmetry that turns the result back."""
        if not self.transposes:
            return self
        return Orientation(self.shape[::-1], self.flips_columns, self.flips_rows, transposes=True)

    def image(self, image: Array) -> Array:
        """Turn an image into this orientation."""
        flipped = image[:: -1 if self.flips_rows else 1, :: -1 if self.flips_columns else 1]
        return np.ascontiguousarray(flipped.T if self.transposes else flipped)

    def offsets(self, offsets: Array) -> Array:
        """Turn differences between points into this orientation."""
        x = -offsets.real if self.flips_columns else offsets.real
        y = -offsets.imag if self.flips_rows else offsets.imag
        return np.asarray(y + 1j * x if self.transposes else x + 1j * y)

    def point(self, point: complex) -> complex:
        """Find where a point of the image lies once it is turned."""
        offset = complex(self.offsets(np.asarray(point - middle_of(self.shape))))
        # Rounding removes the last bits, which depend on the side from which the point was counted.
        return complex(np.round(offset + middle_of(self.inverse.shape), 9))


def _first_moment(counts: Array) -> int:
    """Return twice a projection's first moment about the middle of its extent. It is whole, so ties are exact."""
    places = np.flatnonzero(counts)
    return int((2 * places - places[0] - places[-1]) @ counts[places]) if len(places) else 0
