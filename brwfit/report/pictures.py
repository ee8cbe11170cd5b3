"""Pictures of simulated colonies. They are drawn straight into pixels, so a million tips take seconds."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.colony import Colony
from brwfit.report.style import LINEAGE_WHEEL, saved

MOVIE_FRAMES = 60
_HUES, _BLACK, _WHITE = 254, 254, 255
_WHEEL = LinearSegmentedColormap.from_list("lineage", LINEAGE_WHEEL)(np.arange(_HUES) / _HUES)[:, :3]
_PALETTE = np.vstack([_WHEEL * 255, [0] * 3, [255] * 3]).astype(np.uint8)


@dataclass(frozen=True)
class View:
    """The square about the origin that holds a colony, in steps."""

    half: float

    @classmethod
    def of(cls, colony: Colony) -> "View":
        return cls(1.05 * max(float(np.abs(colony.xy).max()), 1))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return -self.half, self.half, -self.half, self.half


class _Canvas:
    def __init__(self, colony: Colony, size: int) -> None:
        self.pixels = np.full((size, size), _WHITE, np.uint8)
        self._points = (colony.xy * (1, -1) / View.of(colony).half + 1) * (size / 2)
        self._parent, self._colours = colony.parent, (colony.hue * _HUES).astype(np.uint8)
        self._width = 2 if len(colony) < 20_000 else 1
        # In birth order, the last lineage would cover the others and hide how they mix.
        self._order = np.argsort(colony.generation + np.random.default_rng(0).random(len(colony)))

    def draw(self, first: int, last: int) -> None:
        _draw_steps(self._points, self._parent, self._colours, self._order[first:last], self._width, self.pixels)


def lineage_paths(colony: Colony, size: int = 800) -> Array:
    """Every step, coloured by lineage, on white."""
    canvas = _Canvas(colony, size)
    canvas.draw(0, len(colony))
    return _PALETTE[canvas.pixels]


def tip_density(colony: Colony, size: int = 200) -> Array:
    """Living tips per square step, smoothed over about a sixtieth of the view."""
    half, (x, y) = View.of(colony).half, colony.xy[colony.tips].T
    counts = np.histogram2d(-y, x, size, [[-half, half]] * 2)[0]
    return gaussian_filter(counts, size / 60, mode="constant") * (size / (2 * half)) ** 2


def heat_map(colony: Colony, size: int) -> Array:
    density = tip_density(colony, size)
    return colormaps["inferno"](density / max(density.max(), 1e-300), bytes=True)[..., :3]


def draw_paths(axes: Axes, colony: Colony, size: int = 800) -> None:
    axes.imshow(lineage_paths(colony, size), extent=View.of(colony).extent)


def pair(colony: Colony) -> Figure:
    """The paper's pair: paths by lineage, and the density of the last generation."""
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    paths, heat = figure.subplots(1, 2, subplot_kw={"xlabel": "x (steps)", "ylabel": "y (steps)"})
    draw_paths(paths, colony)
    image = heat.imshow(tip_density(colony), extent=View.of(colony).extent, cmap="inferno", vmin=0)
    figure.colorbar(image, label="tips per square step", shrink=0.85)
    paths.set_title("Paths, coloured by lineage")
    heat.set_title("Extinct: no tips" if colony.extinct else f"Density of {len(colony.tips):,} tips")
    figure.suptitle(f"Simulated colony, {colony.params.generations} generations")
    return figure


def tile(colony: Colony, title: str, size: int = 400) -> Array:
    """The pair, small and without axes, for a grid."""
    image = Image.fromarray(np.hstack([lineage_paths(colony, size), heat_map(colony, size)]))
    ImageDraw.Draw(image).text((6, 4), f"{title}; {2 * View.of(colony).half:.0f} steps across", "black", font_size=14)
    return np.asarray(image)


def grid(tiles: Sequence[Array], columns: int = 3) -> Array:
    columns = min(columns, len(tiles))
    padded = [np.pad(picture, ((4, 4), (4, 4), (0, 0)), constant_values=255) for picture in tiles]
    padded += [np.full_like(padded[0], 255)] * (-len(padded) % columns)
    return np.vstack([np.hstack(padded[start : start + columns]) for start in range(0, len(padded), columns)])


def movie(colony: Colony, size: int = 600) -> bytes:
    """A GIF of the growth; a long run shows several generations in each frame."""
    canvas, frames, drawn, last = _Canvas(colony, size), [], 0, int(colony.generation[-1])
    for generation in np.unique(np.linspace(0, last, MOVIE_FRAMES).round().astype(int)):
        born = int(np.searchsorted(colony.generation, generation, side="right"))
        canvas.draw(drawn, born)
        frame, drawn = Image.fromarray(canvas.pixels.copy()), born
        frame.putpalette(_PALETTE.tobytes())
        ImageDraw.Draw(frame).text((8, 6), f"simulated, generation {generation}", _BLACK, font_size=16)
        frames.append(frame)
    buffer, pause = io.BytesIO(), max(80, 4000 // max(len(frames), 10))
    durations = [pause] * (len(frames) - 1) + [2000]
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return buffer.getvalue()


def notebook_png(colony: Colony) -> bytes:
    return saved(pair(colony), "png", dpi=80)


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
