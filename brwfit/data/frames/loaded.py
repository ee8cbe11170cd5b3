"""A colony's frames as they come out of loading, whether they were photographs or masks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import doubts_among
from brwfit.data.records import Frame
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.series import Series
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.preview import preview_of
from brwfit.io.images.picture import Picture

OnFrame = Callable[[Frame, Digitized], None]
MOST_VIEWS = 24
VIEW_SIDE = 720  # Pixels.
LACKS_PIXEL_SIZE = "there is no pixel size, but other frames have one; fill in pixel_size"


@dataclass(frozen=True, eq=False)
class FrameView:
    """A small copy of one real frame, in register with its series, on which an overlay can be drawn.

    Attributes
    ----------
    time : float
    pixels : ndarray of uint8, shape (rows, columns) or (rows, columns, 3)
        Neither side is over `VIEW_SIDE`.
    zoom, corner : float and complex
        The point column + 1j × row of the series' `arrival` lies at `corner + zoom × point` in `pixels`.
    """

    time: float
    pixels: Array
    zoom: float
    corner: complex


@dataclass(frozen=True)
class LoadedSeries:
    """A series, and what its user should know.

    Attributes
    ----------
    series : Series
        It lacks any frame that was left out.
    warnings : tuple of str
        Each names its row or frame.
    synthetic : bool
        Whether the files say that brwfit drew them.
    views : tuple of FrameView
        Up to `MOST_VIEWS` frames from throughout the film, in order of time and with the last among them.
    placements : tuple of Motion
        For each time, the map from the series' pixels to those of that frame's whole image. The last is a shift.
    """

    series: Series
    warnings: tuple[str, ...]
    synthetic: bool
    views: tuple[FrameView, ...] = ()
    placements: tuple[Motion, ...] = ()

    @property
    def doubts(self) -> tuple[str, ...]:
        """Those of the warnings for which the numbers should not be used unchecked."""
        return doubts_among(self.warnings)


def viewed_frames(count: int) -> list[int]:
    """Return the numbers of the frames that get a view, in a film of so many."""
    return np.unique(np.linspace(0, count - 1, MOST_VIEWS).round().astype(int)).tolist()


def as_digitized(picture: Picture, options: DigitizeOptions, channel: str, mask: Mask) -> Digitized:
    """Return a frame with the mask that the whole film gives it, as if it had been digitized by itself."""
    return Digitized(mask, options.used_on(picture, channel), (), picture.synthetic, preview_of(picture, channel))
