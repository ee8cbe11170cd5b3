"""With an interval, the single images that the user names are frames. This module gathers them into films."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from brwfit.common.doubts import Doubt
from brwfit.common.errors import InputError
from brwfit.common.files import is_file
from brwfit.common.progress import Progress
from brwfit.data.catalogue import image_path
from brwfit.data.images import is_image, natural_key
from brwfit.data.stacks import has_several_times
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.io.tables.reading import is_table
from brwfit.io.trees.lineages import SWC_SUFFIX

_NUMBER = re.compile(r"\d+")
_EVEN_SHARE = 0.6  # Frames count as evenly numbered if this share of the steps between their numbers are alike.


@dataclass(frozen=True)
class FrameFiles:
    """These files are the frames of one film, in natural order. They all lie under `folder`."""

    name: str
    folder: Path
    files: tuple[Path, ...]


Source = str | FrameFiles


def gather_films(
    typed: Sequence[str], files_by_name: Sequence[Sequence[str]], options: DigitizeOptions, progress: Progress
) -> list[list[Source]]:
    """Replace the single images that each name stands for by films.

    Parameters
    ----------
    typed : sequence of str
        The files, folders and patterns, as the user gave them.
    files_by_name : sequence of sequence of str
        The files that each stands for.
    options : DigitizeOptions
    progress : Progress
        Is told which files were left out.

    Returns
    -------
    list of list of str or FrameFiles
        Videos, stacks, tables and lineages stay as they are. Files that are named one by one count as one pattern,
        since a shell expands a pattern so, and they take the place of the first of them.
    """
    groups = [list(files) for files in files_by_name]
    singly = [index for index, name in enumerate(typed) if groups[index] == [name]]
    for index in singly[1:]:
        groups[singly[0]].append(groups[index].pop())
    return [_sources(files, options, progress) for files in groups]


def warnings_of_names(film: FrameFiles) -> list[str]:
    """Warn if the files' names suggest that they are not one film, or that a frame is missing."""
    forms = [_NUMBER.sub("#", file.stem.casefold()) for file in film.files]
    (usual, count), *others = Counter(forms).most_common()
    if others and count > 1:
        odd = next(file for file, form in zip(film.files, forms, strict=True) if form != usual)
        doubt = Doubt(
            f"{odd} is named unlike {film.files[forms.index(usual)].name}, yet both are taken as frames of one film; "
            "if they are not, name each film's frames by a pattern in quotes"
        )
        return [doubt]
    numbers = _frame_numbers(film.files)
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if not steps or steps.count(min(steps)) < _EVEN_SHARE * len(steps):
        return []
    gap = next((index for index, step in enumerate(steps) if step % min(steps) == 0 and step > min(steps)), None)
    if gap is None:
        return []
    return [
        f"{film.files[gap + 1]} follows {film.files[gap].name} and is taken as one interval later; if frames are "
        "missing there, give --interval exif, or list the frames in a table with the columns image, colony and time_h"
    ]


def _frame_numbers(files: Sequence[Path]) -> list[int]:
    """Return the one number that changes from name to name, or nothing if several do, as in a date."""
    rows = [[int(digits) for digits in _NUMBER.findall(file.stem)] for file in files]
    changing = [column for column in zip(*rows, strict=False) if len(set(column)) > 1]
    return list(changing[0]) if len(changing) == 1 and len(set(changing[0])) == len(files) else []


def _sources(files: list[str], options: DigitizeOptions, progress: Progress) -> list[Source]:
    stills = {file: image_path(file) for file in files if _is_still(image_path(file), options)}
    others = [file for file in files if file not in stills]
    if options.page is not None and len(stills) == 1:  # One frame of a film is asked for.
        return list(files)
    films: list[Source] = []
    for frames in _by_folder(list(stills.values())):
        # A folder of frames often holds the movie that was made of them, and a folder of movies a snapshot.
        beside = [file for file in others if _is_movie_in(frames[0].parent, image_path(file))]
        if len(frames) <= len(beside):
            progress.warn(f"{_listed(frames)}: single images among videos or stacks are left out; give them apart")
            continue
        if beside:
            progress.warn(f"{_listed(beside)}: videos or stacks among single frames are left out; give them apart")
            others = [file for file in others if file not in beside]
        films.append(_film_of(frames))
    return [*films, *others]


def _is_still(path: Path, options: DigitizeOptions) -> bool:
    if not is_file(path) or _is_listing(path):
        return False
    try:
        return not has_several_times(path, options_for(path, options))
    except InputError:  # What is wrong with it is said when it is read.
        return is_image(path)


def _is_listing(path: Path) -> bool:
    return is_table(path) or path.suffix.lower() == SWC_SUFFIX


def _is_movie_in(folder: Path, path: Path) -> bool:
    return path.parent == folder and is_file(path) and not _is_listing(path)


def _by_folder(stills: list[Path]) -> list[list[Path]]:
    """Return the frames of each folder. With one image in each, as in a folder for each day, all are one film."""
    folders: dict[Path, list[Path]] = defaultdict(list)
    for path in sorted(stills, key=natural_key):
        folders[path.parent].append(path)
    groups = list(folders.values())
    if len(groups) > 1 and len(groups) == len(stills):
        return [[path for (path,) in groups]]
    return groups


def _film_of(frames: list[Path]) -> FrameFiles:
    """Name a film after its folder or, if the folder holds other films too, after what its files' names share."""
    parents = [os.path.abspath(frame.parent) for frame in frames]  # noqa: PTH100 (a link keeps its own name)
    try:
        folder = Path(os.path.commonpath(parents))
    except ValueError:  # They are on several drives.
        folder = Path(parents[0])
    shared = os.path.commonprefix([frame.stem for frame in frames])  # noqa: RUF071 (these are names, not paths)
    prefix = shared.rstrip("0123456789").rstrip(" ._-")
    rivals = [path for path in frames[0].parent.glob(f"*{frames[0].suffix}") if not path.name.startswith((shared, "."))]
    name = prefix if prefix and len(rivals) > 1 else folder.name
    return FrameFiles(name or "film", folder, tuple(frames))


def _listed(files: Sequence[str | Path]) -> str:
    return f"{files[0]} and {len(files) - 1} more" if len(files) > 1 else str(files[0])
