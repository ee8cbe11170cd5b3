"""Photographs and ready masks are segmented from the same hints, and give the same kind of result."""

from dataclasses import dataclass, replace

from brwfit.common.arrays import Mask
from brwfit.imaging.options import Polarity
from brwfit.imaging.plate import Rim, Wall

SMALLEST_OF_EACH = 0.05  # When each colony is wanted, a colony has at least this share of the main one's area.


@dataclass(frozen=True)
class Segmentation:
    """A segmentation is one colony as it was found in one channel.

    Attributes
    ----------
    mask : (rows, columns) array of bool
    polarity : {"light", "dark"}
        It says how the colony differs from its background.
    clarity : float
        This is the edge's height in standard deviations of the noise. It is infinite for a ready mask.
    warnings : tuple of str
    wall : Wall or None
        This is the wall of a round dish, if one shows.
    rim : Rim or None
        This is the outer edge of any dish that shows.
    """

    mask: Mask
    polarity: Polarity
    clarity: float
    warnings: tuple[str, ...]
    wall: Wall | None = None
    rim: Rim | None = None

    def moved(self, offset: complex) -> "Segmentation":
        """Return it with its dish in the pixels of a larger image, in which this one's corner lies at `offset`."""
        return replace(self, wall=self.wall and self.wall.moved(offset), rim=self.rim and self.rim.moved(offset))


@dataclass(frozen=True)
class ColonyHints:
    """The hints are what the user said about the colony. Points are written x + iy, in the crop's pixels.

    Attributes
    ----------
    polarity : {"light", "dark"} or None
    level : float or None
        This is a fixed threshold, in the channel's units.
    center : complex or None
        This point lies on the colony.
    each : bool
        It is true if every colony is wanted.
    evens_light : bool
        It is true if shadows and glare are to be corrected and faint branches followed, which can treble the cost.
    inocula : tuple of complex
        With `each`, only the colonies at these points are wanted.
    """

    polarity: Polarity | None = None
    level: float | None = None
    center: complex | None = None
    each: bool = False
    evens_light: bool = True
    inocula: tuple[complex, ...] = ()
