"""A colony's paths, coloured by lineage. They are drawn straight into pixels, so a million tips take seconds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel

if TYPE_CHECKING:
    from brwfit.model.colony import Colony

# A wheel of Okabe and Ito's colours, which colour-blind readers can tell apart.
_WHEEL = ((0, 114, 178), (86, 180, 233), (0, 158, 115), (230, 159, 0), (213, 94, 0), (204, 121, 167))
_HUES, BLACK, _WHITE = 254, 254, 255  # The hues, then black and white, fill the palette of a GIF.
_MARGIN = 1.05  # The half-side of the view, over the colony's largest coordinate.
_MOST_NODES_DRAWN_THICK = 20_000  # A smaller colony is drawn with lines of two pixels, and a larger with lines of one.


def _palette() -> Array:
    hues = np.arange(_HUES) / _HUES
    stops = np.arange(len(_WHEEL)) / len(_WHEEL)
    channels = [np.interp(hues, stops, channel, period=1) for channel in np.transpose(_WHEEL)]
    return np.vstack([np.transpose(channels), [0, 0, 0], [255, 255, 255]]).astype(np.uint8)


PALETTE = _palette()


@dataclass(frozen=True)
class View:
    """The square about the origin that holds a colony, in steps."""

    half: float

    @classmethod
    def of(cls, colony: "Colony") -> "View":
        return cls(_MARGIN * max(float(np.abs(colony.xy).max()), 1))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return -self.half, self.half, -self.half, self.half


class Canvas:
    """A square image on which steps are drawn a range of nodes at a time, as a movie needs.

    `pixels` has shape (size, size) and holds indices into `PALETTE`.
    """

    def __init__(self, colony: "Colony", size: int) -> None:
        self.pixels = np.full((size, size), _WHITE, np.uint8)
        in_view = colony.xy * (1, -1) / View.of(colony).half  # From −1 to 1, with y down.
        self._points = (in_view + 1) * (size / 2)
        self._parent = colony.parent
        self._colours = (colony.hue * _HUES).astype(np.uint8)
        self._width = 2 if len(colony) < _MOST_NODES_DRAWN_THICK else 1
        # In birth order, the last lineage would cover the others and hide how they mix.
        self._order = np.argsort(colony.generation + np.random.default_rng(0).random(len(colony)))

    def draw(self, first: int, last: int) -> None:
        """Draw the steps from `first` up to `last`, counted in order of generation."""
        _draw_steps(self._points, self._parent, self._colours, self._order[first:last], self._width, self.pixels)


def lineage_paths(colony: "Colony", size: int = 800) -> Array:
    """Draw every step on white, coloured by lineage, as an RGB image of shape (size, size, 3)."""
    canvas = Canvas(colony, size)
    canvas.draw(0, len(colony))
    return PALETTE[canvas.pixels]


@kernel
def _draw_steps(points: Array, parent: Array, colours: Array, nodes: Array, width: int, pixels: Array) -> None:
    last = pixels.shape[0] - 1
    for node in nodes:
        start = parent[node] if parent[node] >= 0 else node
        dx, dy = points[node, 0] - points[start, 0], points[node, 1] - points[start, 1]
        count = int(max(abs(dx), abs(dy))) + 1
        for i in range(count + 1):
            x, y = int(points[start, 0] + dx * i / count), int(points[start, 1] + dy * i / count)
            for k in range(width * width):
                pixels[min(y + k // width, last), min(x + k % width, last)] = colours[node]
