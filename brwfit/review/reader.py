"""This is the plug-in's reader, through which napari opens what is dropped on its window."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError
from brwfit.data.experiment import is_experiment
from brwfit.data.film_options import AS_RECORDED, FilmOptions
from brwfit.data.images import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from brwfit.data.repairs.session import Review
from brwfit.data.stacks import has_several_times
from brwfit.imaging.options import options_for
from brwfit.io.tables.reading import is_table

Paths = str | Sequence[str]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return the reader for images, films, folders and experiment tables, or None for anything else."""
    return read if all(map(_is_target, _listed(path))) else None


def read(path: Paths) -> list[Any]:
    """Open a review in the current window. Without a window, return the first specimen's layers.

    A video or a stack is a film, and so are files that are opened as a stack. No repair depends on the interval
    between frames, so none is asked for.
    """
    import napari

    from brwfit.review.layers import mask_layer, photograph_layer, tree_layer

    paths = _listed(path)
    is_film = len(paths) > 1 or (_is_picture(paths[0]) and has_several_times(paths[0], options_for(paths[0])))
    review = Review(paths, film=FilmOptions(interval=1.0) if is_film else AS_RECORDED)
    if (viewer := napari.current_viewer()) is not None:
        from brwfit.review.panel import show

        show(review, viewer)
        return [(None,)]  # This tells napari that there is no layer left to add.
    draft = review.draft
    trees = [tree_layer(draft, tree, -1)] if (tree := draft.tree()) else []
    return [photograph_layer(draft), mask_layer(draft), *trees]


def _listed(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str | Path) else [Path(each) for each in path]


def _is_picture(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES


def _is_target(path: Path) -> bool:
    if path.is_dir():
        return any(map(_is_picture, path.iterdir()))
    try:
        return _is_picture(path) or (is_table(path) and is_experiment(path))
    except InputError:
        return False
