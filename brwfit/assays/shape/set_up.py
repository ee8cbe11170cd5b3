"""The wall and the inocula that a study's targets share become parameters of its models."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist

from brwfit.assays.base import Entries
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.imaging.plate import Layout
from brwfit.model.interface import Model
from brwfit.model.walks import WalkModel

_SAME_WITHIN = (
    0.2  # Two layouts are the same within this many dish radii. Drops placed by hand to one plan differ by less.
)


def set_ups(layouts: dict[str, Layout], models: Sequence[Model], progress: Progress) -> dict[str, Entries]:
    """Return, for each walk, what gives it the targets' wall and inocula; nothing if no target has any."""
    layout = shared_layout(layouts)
    if not layout:
        return {}
    inocula = f" and {len(layout)} inocula" if len(layout) > 1 else ""
    progress.note(f"The walks are given the dish's wall{inocula}.")
    for model in models:
        if not isinstance(model, WalkModel):
            progress.warn(f"the model '{model.name}' is not told of the wall{inocula}, which may spoil its fit")
    return {model.name: model.in_dish(layout) for model in models if isinstance(model, WalkModel)}


def shared_layout(layouts: dict[str, Layout]) -> Layout:
    """Return the first layout, if the others are the same but for a turn.

    A lone colony need not have reached the wall.
    """
    first_name, first = next(((name, layout) for name, layout in layouts.items() if layout), ("", ()))
    for name, layout in layouts.items():
        if (layout or len(first) > 1) and not _are_alike(first, layout):
            raise InputError(
                f"{first_name} and {name} were inoculated in different layouts, so they are no replicates; "
                "fit them apart, or check their --inocula"
            )
    return first


def _are_alike(one: Layout, other: Layout) -> bool:
    if len(one) != len(other):
        return False
    # The distances between the inocula and from the centre change with neither their order nor a turn.
    spacings = []
    for xy in map(np.array, (one, other)):
        between, from_centre = pdist(xy), np.hypot(*xy.T)
        spacings.append(np.concatenate([np.sort(between), np.sort(from_centre)]))
    return bool(np.abs(spacings[0] - spacings[1]).max() < _SAME_WITHIN)
