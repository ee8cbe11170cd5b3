"""These checks describe what is wrong with a colony or a mask that a user's model returned."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.colony import Colony
from brwfit.model.params import Params
from brwfit.model.ranges import LARGEST

_SMALLEST_MASK, _LARGEST_MASK = 8, 16_384  # Limits on the side of a model's mask, in pixels.


def fault_of_colony(colony: Colony) -> str | None:
    """Describe what is wrong with a colony, if anything. The compiled code that draws it checks no index."""
    xy, parent, generation = arrays = colony.xy, colony.parent, colony.generation
    if not all(isinstance(array, np.ndarray) and array.dtype.kind in "iuf" for array in arrays):
        return "whose xy, parent and generation are not all NumPy arrays of numbers"
    if not parent.size or (xy.shape, parent.ndim, generation.shape) != ((parent.size, 2), 1, parent.shape):
        shapes = f"{xy.shape}, {parent.shape} and {generation.shape}"
        return f"whose xy, parent and generation have shapes {shapes}, not (n, 2), (n,) and (n,) for n of 1 or more"
    if not isinstance(colony.params, Params):
        return "whose params are no brwfit.Params"
    if not np.isfinite(size := max(abs(float(xy.min())), abs(float(xy.max())))):
        return "with positions that are not finite"
    if size > LARGEST:
        return f"with positions as large as {size:.3g}"
    if parent.dtype.kind != "i" or parent.min() < -1 or (parent >= np.arange(parent.size)).any():
        return "in which a parent is neither -1 nor the integer of an earlier row"
    first, last, most = generation.min(), generation.max(), colony.params.generations
    if generation.dtype.kind == "f" or not 0 <= first <= last <= most:
        return f"with generations from {first:.3g} to {last:.3g}, not integers from 0 to its params' {most},"
    return None


def fault_of_mask(grown: object) -> str | None:
    """Describe what a model returned, unless it is a valid mask."""
    if not isinstance(grown, np.ndarray):
        return "None" if grown is None else f"a {type(grown).__name__}"
    if grown.ndim != 2 or not _SMALLEST_MASK <= min(grown.shape) <= max(grown.shape) <= _LARGEST_MASK:
        return f"an array of shape {grown.shape}, where a mask has two sides of {_SMALLEST_MASK} to {_LARGEST_MASK:,}"
    if grown.dtype.kind not in "biuf":
        return f"an array of {grown.dtype}"
    return None if grown.dtype == bool else _fault_of_numbers(grown)


def _fault_of_numbers(pixels: Array) -> str | None:
    """Describe an array that holds no labels. Fractions are a density, which needs a threshold to be a mask."""
    if not np.isfinite(pixels).all():
        return "an array with NaN or infinity"
    if pixels.min() < 0 or (pixels.dtype.kind == "f" and (pixels % 1).any()):
        return f"grey values from {pixels.min():.3g} to {pixels.max():.3g}"
    return None
