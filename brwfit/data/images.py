"""This module expands the files, folders and patterns that the user names into a list of files."""

import glob
import os
import re
from collections.abc import Hashable, Sequence
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.files import is_file, is_folder
from brwfit.common.progress import Progress
from brwfit.data.catalogue import image_path
from brwfit.data.own_files import is_illustration, masks_of_others
from brwfit.data.repairs.saved import is_repair_file
from brwfit.imaging.options import sidecar_path
from brwfit.io.tables.reading import is_table
from brwfit.io.trees.lineages import SWC_SUFFIX

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".heic", ".heif"}
VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm"}
_WILDCARDS = "*?["
_NAMES_IN_A_NOTE = 3


def expand_each(
    names: Sequence[str | os.PathLike[str]], progress: Progress | None = None, as_films: bool = False
) -> list[list[str]]:
    """Return the files that each of `names` stands for, in order.

    Parameters
    ----------
    names : sequence of str or path
        Files, folders, and patterns such as ``plates/*.jpg``, which Windows and Python leave unexpanded.
    progress : Progress, optional
        Is told which files were left out.
    as_films : bool
        Whether videos count too, and a folder that holds only folders stands for what they hold.

    Returns
    -------
    list of list of str
        A folder or pattern gives its images, sorted, without brwfit's own overlays and masks of them.
        Any other name stays as it was typed, even if there is no such file.

    Raises
    ------
    InputError
        If a folder or pattern gives nothing, or a file is given twice.
    """
    progress = progress or Progress()
    typed = [os.fspath(name) for name in names]
    files_by_name = [_files_of(name, as_films) for name in typed]
    files = [file for group in files_by_name for file in group]
    _refuse_repeats(files)

    left_out = _left_out(files, set(typed), progress)
    if files and left_out.issuperset(files):
        raise InputError(f"{typed[0]} holds only pictures that brwfit drew; name the photographs or their masks")
    if left_out:
        listed = sorted(left_out)[:_NAMES_IN_A_NOTE]
        if len(left_out) > _NAMES_IN_A_NOTE:
            listed.append("...")
        progress.note(f"Left out {len(left_out)} masks, overlays or options of the other files: {', '.join(listed)}")
    return [[file for file in group if file not in left_out] for group in files_by_name]


def is_present(name: str | os.PathLike[str]) -> bool:
    """Return whether a file, a folder or anything that matches a pattern is there."""
    return os.path.exists(image_path(os.fspath(name))) or bool(_matches(os.fspath(name)))  # noqa: PTH110


def images_in(folder: Path) -> list[Path]:
    """Return every image directly inside `folder`, sorted."""
    images = sorted(path for path in folder.iterdir() if is_image(path))
    if images:
        return images
    if any(map(_is_video, folder.iterdir())):
        raise InputError(f"{folder} holds videos and no images; give the hours between their frames with --interval")
    raise InputError(f"{folder} holds no images; name a folder that does, or a pattern such as *.swc or *.csv")


def natural_key(path: Path) -> tuple[list[list[str | int]], Path]:
    """Return a key that sorts paths with their numbers by value, and without regard to case.

    Examples
    --------
    >>> [path.name for path in sorted(map(Path, ["t10.png", "T2.png", "t1.png"]), key=natural_key)]
    ['t1.png', 'T2.png', 't10.png']
    """
    parts = [re.split(r"(\d+)", part.casefold()) for part in (*path.parent.parts, path.stem)]
    return [[int(run) if index % 2 else run for index, run in enumerate(runs)] for runs in parts], path


def file_identity(path: Path) -> Hashable:
    """Return what a file shares with its links, and with its name in another case.

    That is its inode, or its resolved path on a network drive that has no inodes.
    """
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _films_in(folder: Path) -> list[Path]:
    """Return the images and videos in a folder or, if it has none, those in the folders that it holds."""
    entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
    found = list(filter(_is_image_or_video, entries))
    if not found:
        found = [path for inner in entries if inner.is_dir() for path in inner.iterdir() if _is_image_or_video(path)]
    if not found:
        raise InputError(f"{folder} holds no images or videos, nor folders of them; name a folder that does")
    return sorted(found, key=natural_key)


def _files_of(name: str, as_films: bool) -> list[str]:
    path = image_path(name)
    files_in = _films_in if as_films else images_in
    is_wanted = _is_image_or_video if as_films else is_image
    if is_folder(path):
        return [str(image) for image in files_in(path)]
    if os.path.lexists(path):
        return [name]
    matches = _matches(name)
    if not matches and "*" not in name and "?" not in name:
        return [name]
    # Tables and trees count only where no image does: `plates/*` also matches the table measured from the plates.
    found = (
        [match for match in matches if is_wanted(match)]
        or [match for match in matches if is_table(match) or match.suffix.lower() == SWC_SUFFIX]
        or [match for match in matches if _is_video(match)]
        or [image for match in matches if match.is_dir() for image in files_in(match)]
    )
    if not found:
        raise InputError(
            f"no image matches {name}, nor any table or SWC file; check the pattern, and the folder that you run from"
        )
    return [str(file) for file in found]


def _matches(pattern: str) -> list[Path]:
    if not any(wildcard in pattern for wildcard in _WILDCARDS):
        return []
    pattern = str(image_path(pattern))
    # Brackets are more often part of a name, as in "plates [May]/*.jpg", than a set of characters.
    for candidate in (pattern.replace("[", "[[]"), pattern):
        if matches := glob.glob(candidate, recursive=True):  # noqa: PTH207 (Path.glob takes no absolute pattern)
            return sorted(set(map(Path, matches)))
    return []


def is_image(path: Path) -> bool:
    """Return whether a file is named as an image is, and is not hidden."""
    return _is_visible_file(path, IMAGE_SUFFIXES)


def _is_video(path: Path) -> bool:
    return _is_visible_file(path, VIDEO_SUFFIXES)


def _is_image_or_video(path: Path) -> bool:
    return _is_visible_file(path, IMAGE_SUFFIXES | VIDEO_SUFFIXES)


def _is_visible_file(path: Path, suffixes: set[str]) -> bool:
    is_hidden = path.name.startswith(".") or is_repair_file(path)
    return path.suffix.lower() in suffixes and not is_hidden and not path.is_dir()


def _refuse_repeats(files: Sequence[str]) -> None:
    seen = set()
    for file in files:
        try:
            identity = file_identity(image_path(file))
        except (OSError, ValueError):
            continue  # It is reported when it is read.
        if identity in seen:
            raise InputError(f"{Path(file).name} is given twice, which would understate the noise; give it once")
        seen.add(identity)


def _left_out(files: Sequence[str], typed: set[str], progress: Progress) -> set[str]:
    """Return the files that only accompany the others."""
    paths = {file: image_path(file) for file in files if is_file(image_path(file))}
    sidecars = {sidecar_path(path) for path in paths.values()}
    left_out = {file for file, path in paths.items() if is_illustration(path) or path in sidecars}
    left_out |= {file for file, path in paths.items() if is_repair_file(path)}
    # A shell turns `plates/*` into single names. Only where nothing else is named was an overlay meant.
    if left_out.issuperset(files):
        return left_out - typed

    images = {file: path for file, path in paths.items() if file not in left_out and is_image(path)}
    masks = masks_of_others(list(images.values()))
    for file in (file for file, path in images.items() if path in masks):
        if file in typed:
            progress.warn(f"{file} looks like the mask of another image that is given, so that plate counts twice")
        else:
            left_out.add(file)
    return left_out
