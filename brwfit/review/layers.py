"""A draft is turned into the data of napari's layers here. Points are x + iy in a draft, and (y, x) in napari."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from matplotlib import colormaps

from brwfit.common.arrays import Array
from brwfit.data.repairs.branches import PlacedTree
from brwfit.data.repairs.draft import Draft
from brwfit.model.lineage import TIME_TOLERANCE

LayerData = tuple[Any, dict[str, Any], str]  # The data, the settings and the kind of a layer.
MASK_COLOURS = {None: "magenta", 0: "transparent"}  # Agar and colonies are often yellow or orange.


def photograph_layer(draft: Draft) -> LayerData:
    """Return the photograph, or the frames of a film."""
    frames = _each_frame(draft, draft.photograph)
    is_rgb = frames.ndim == (3 if len(draft.frames) == 1 else 4)
    return frames, {"name": "photograph", "rgb": is_rgb, "contrast_limits": (0, 255)}, "image"


def mask_layer(draft: Draft, number: int | None = None) -> LayerData:
    """Return the mask of one frame, which can be painted, or else those of all."""

    def mask(number: int) -> Array:
        return draft.mask(number).astype(np.uint8)

    data = _each_frame(draft, mask) if number is None else mask(number)
    return data, {"name": "mask", "opacity": 0.3, "colormap": MASK_COLOURS}, "labels"


def tree_layer(draft: Draft, tree: PlacedTree | None, number: int) -> LayerData:
    """Return the tree as it stood in a frame. Its colours run from blue to green over the whole film."""
    settings: dict[str, Any] = {"name": "tree", "vector_style": "line", "opacity": 1.0}
    settings["edge_width"] = max(1.0, max(draft.edits.arrival.shape) / 500)
    if tree is None:
        return np.zeros((0, 2, 2)), settings, "vectors"
    first, now, last = (draft.frames[each].time or 0.0 for each in (0, number, -1))
    edges = np.flatnonzero((tree.parent >= 0) & (tree.time <= now + TIME_TOLERANCE))
    starts = tree.points[tree.parent[edges]]
    if len(edges):
        settings["edge_color"] = colormaps["winter"]((tree.time[edges] - first) / (last - first))
    return np.stack([rows_and_columns(starts), rows_and_columns(tree.points[edges] - starts)], 1), settings, "vectors"


def rows_and_columns(points: Array) -> Array:
    """Return points as napari takes them."""
    return np.column_stack([points.imag, points.real])


def _each_frame(draft: Draft, read: Callable[[int], Array]) -> Any:
    """Return a plate's one image, or a stack whose frames are read only when they are shown."""
    count = len(draft.frames)
    last = read(count - 1)
    if count == 1:
        return last

    def block(block_id: tuple[int, ...]) -> Array:
        return read(block_id[0])[None]

    chunks = ((1,) * count, *last.shape)
    # Without a name of its own, dask would hash the whole draft.
    return da.map_blocks(block, chunks=chunks, meta=last[None][:0], name=f"frames-{uuid4().hex}")
