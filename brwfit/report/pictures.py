"""These functions draw figures and movies of simulated colonies."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from brwfit.common.arrays import Array
from brwfit.model.colony import Colony
from brwfit.model.paths import BLACK, PALETTE, Canvas, View, lineage_paths

MOVIE_FRAMES = 60


def tip_density(colony: Colony, size: int = 200) -> Array:
    """Return living tips per square step, smoothed over about a sixtieth of the view."""
    half = View.of(colony).half
    x, y = colony.xy[colony.tips].T
    counts = np.histogram2d(-y, x, size, [[-half, half]] * 2)[0]
    return gaussian_filter(counts, size / 60, mode="constant") * (size / (2 * half)) ** 2


def heat_map(colony: Colony, size: int) -> Array:
    density = tip_density(colony, size)
    return colormaps["inferno"](density / max(density.max(), 1e-300), bytes=True)[..., :3]


def draw_paths(axes: Axes, colony: Colony, size: int = 800) -> None:
    axes.imshow(lineage_paths(colony, size), extent=View.of(colony).extent)


def pair(colony: Colony) -> Figure:
    """Draw the paper's pair of panels: paths by lineage, and the density of the last generation."""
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
    """Draw the pair, small and without axes, for a grid."""
    image = Image.fromarray(np.hstack([lineage_paths(colony, size), heat_map(colony, size)]))
    ImageDraw.Draw(image).text((6, 4), f"{title}; {2 * View.of(colony).half:.0f} steps across", "black", font_size=14)
    return np.asarray(image)


def grid(tiles: Sequence[Array], columns: int = 3) -> Array:
    columns = min(columns, len(tiles))
    padded = [np.pad(picture, ((4, 4), (4, 4), (0, 0)), constant_values=255) for picture in tiles]
    padded += [np.full_like(padded[0], 255)] * (-len(padded) % columns)
    return np.vstack([np.hstack(padded[start : start + columns]) for start in range(0, len(padded), columns)])


def movie(colony: Colony, size: int = 600) -> bytes:
    """Return a GIF of the growth; a long run shows several generations in each frame."""
    canvas = Canvas(colony, size)
    last = int(colony.generation[-1])
    frames, drawn = [], 0
    for generation in np.unique(np.linspace(0, last, MOVIE_FRAMES).round().astype(int)):
        born = int(np.searchsorted(colony.generation, generation, side="right"))
        canvas.draw(drawn, born)
        frame, drawn = Image.fromarray(canvas.pixels.copy()), born
        frame.putpalette(PALETTE.tobytes())
        ImageDraw.Draw(frame).text((8, 6), f"simulated, generation {generation}", BLACK, font_size=16)
        frames.append(frame)
    buffer, pause = io.BytesIO(), max(80, 4000 // max(len(frames), 10))
    durations = [pause] * (len(frames) - 1) + [2000]
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return buffer.getvalue()
