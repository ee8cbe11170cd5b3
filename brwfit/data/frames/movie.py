"""A short movie shows a colony's outline and its traced tree on the real frames, so that they can be checked by eye.

The outline is on the left and the tree on the right, since together they would hide a thin branch.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit.common.arrays import Array
from brwfit.data.frames.loaded import FrameView
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.overlay import OUTLINE
from brwfit.imaging.raster import dilate
from brwfit.model.lineage import TIME_TOLERANCE, Lineage

MOVIE_FILE = "movie.webp"
PANEL_SIDE = 560  # Pixels along a panel's longer side.
MARGIN = 0.12  # Of the colony's extent, on each side. What the outline missed is most likely there.
TREE = (0, 150, 255)  # This blue shows on black and on white, and differs from the outline for every eye.
LINE_WIDTH = 2  # Pixels. WebP keeps colour at half the resolution, so a thinner line would turn grey.
CAPTION_HEIGHT, GAP = 26, 4  # Pixels.
_DURATION, _LONGEST_PAUSE, _LAST_PAUSE = 6000, 900, 1800  # Milliseconds.
_QUALITY = 70


@dataclass(frozen=True)
class _Panel:
    """The part of a series that is shown. Its first pixel is at `corner`, and each is `step` of the series' pixels."""

    corner: complex
    step: float
    size: tuple[int, int]

    @classmethod
    def around(cls, series: Series) -> "_Panel":
        rows, columns = series.arrival.shape
        extent = max(rows, columns)
        width, height = (max(side, extent / 2) + 2 * MARGIN * extent for side in (columns, rows))
        step = max(width, height) / PANEL_SIDE
        corner = complex(columns - width, rows - height) / 2
        return cls(corner, step, (round(width / step), round(height / step)))

    def of_frame(self, view: FrameView) -> Image.Image:
        """Resample a real frame. Pillow counts from a pixel's corner, where a series counts from its middle."""
        step = self.step * view.zoom
        first = view.corner + view.zoom * self.corner + (1 + 1j) * (1 - step) / 2
        affine = (step, 0, first.real, 0, step, first.imag)
        frame = Image.fromarray(view.pixels).convert("RGB")
        return frame.transform(self.size, Image.Transform.AFFINE, affine, Image.Resampling.BICUBIC, fillcolor="grey")

    def of_arrival(self, series: Series) -> Array:
        """Resample the arrival image. A branch that is thinner than a pixel of the panel is kept."""
        arrival = ndimage.minimum_filter(series.arrival, max(round(self.step), 1))
        offset = self.corner.imag, self.corner.real
        return ndimage.affine_transform(
            arrival, [self.step] * 2, offset, self.size[::-1], order=0, mode="grid-constant", cval=NEVER
        )


def overlay_movie(series: Series, tree: Lineage, views: Sequence[FrameView], synthetic: bool) -> bytes:
    """Return an animated WebP file with a frame for each of the `views`, which are in register with the series.

    The loop begins at the last frame, so that a printed page or a thumbnail shows the grown colony.
    """
    assert tree.time is not None
    panel = _Panel.around(series)
    arrival = panel.of_arrival(series)
    points = (series.center + tree.positions.conjugate() / series.scale - panel.corner) / panel.step
    frames = []
    for view in views:
        time = view.time + TIME_TOLERANCE
        real = panel.of_frame(view)
        outlined = _with_outline(real, arrival < np.searchsorted(series.times, time))
        edges = np.flatnonzero((tree.parent >= 0) & (tree.time <= time))
        traced = _with_lines(real, points[tree.parent[edges]], points[edges])
        caption = f"{'synthetic, ' if synthetic else ''}{view.time:.4g} h"
        frames.append(_side_by_side({f"{caption}: outline": outlined, f"{caption}: traced tree": traced}))
    *earlier, last = frames
    pauses = [_LAST_PAUSE] + [min(_DURATION // len(frames), _LONGEST_PAUSE)] * len(earlier)
    buffer = io.BytesIO()
    last.save(buffer, "WEBP", save_all=True, append_images=earlier, duration=pauses, quality=_QUALITY)
    return buffer.getvalue()


def _with_outline(frame: Image.Image, colony: Array) -> Image.Image:
    """Draw the outline just outside the colony, so that thin branches stay visible."""
    pixels = np.array(frame)
    pixels[dilate(colony, LINE_WIDTH) & ~colony] = OUTLINE
    return Image.fromarray(pixels)


def _with_lines(frame: Image.Image, starts: Array, ends: Array) -> Image.Image:
    drawn = frame.copy()
    pen = ImageDraw.Draw(drawn)
    for line in np.column_stack([starts.real, starts.imag, ends.real, ends.imag]).round().tolist():
        pen.line(line, TREE, width=LINE_WIDTH)
    return drawn


def _side_by_side(panels: dict[str, Image.Image]) -> Image.Image:
    """Set panels of one size in a row, each under its caption."""
    width, height = next(iter(panels.values())).size
    sheet = Image.new("RGB", (len(panels) * (width + GAP) - GAP, CAPTION_HEIGHT + height), "white")
    for number, (caption, panel) in enumerate(panels.items()):
        left = number * (width + GAP)
        sheet.paste(panel, (left, CAPTION_HEIGHT))
        ImageDraw.Draw(sheet).text((left + 4, 3), caption, "black", font_size=17)
    return sheet
