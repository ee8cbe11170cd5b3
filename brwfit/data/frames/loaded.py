"""A colony's frames as they come out of loading, whether they were photographs or masks."""

from collections.abc import Callable
from dataclasses import dataclass

from brwfit.common.arrays import Array
from brwfit.data.records import Frame
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.series import Series

OnFrame = Callable[[Frame, Digitized], None]
MOST_VIEWS = 24
VIEW_SIDE = 720  # Pixels.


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
    doubts : tuple of str
        Those of the warnings for which the numbers should not be used unchecked.
    views : tuple of FrameView
        Up to `MOST_VIEWS` frames from throughout the film, in order of time and with the last among them.
    placements : tuple of Motion
        For each time, the map from the series' pixels to those of that frame's whole image. The last is a shift.
    """

    series: Series
    warnings: tuple[str, ...]
    synthetic: bool
    doubts: tuple[str, ...] = ()
    views: tuple[FrameView, ...] = ()
    placements: tuple[Motion, ...] = ()
