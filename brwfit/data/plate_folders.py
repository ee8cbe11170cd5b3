"""Plates are often filed in a folder for each strain. Where no table says otherwise, those are their conditions."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from brwfit.common.files import is_folder
from brwfit.data.dataset import Dataset, Named
from brwfit.data.images import is_image, natural_key
from brwfit.data.own_files import is_illustration


def with_subfolders(named: Sequence[Named]) -> list[Named]:
    """Replace each folder that has no images of its own by those of its folders that have some."""
    expanded: list[Named] = []
    for item in named:
        folder = Path(item).expanduser() if isinstance(item, str | os.PathLike) else None
        if folder and is_folder(folder) and not _has_plates(folder):
            inner = [entry for entry in folder.iterdir() if entry.is_dir() and not entry.name.startswith(".")]
            with_plates: list[Path] = sorted(filter(_has_plates, inner), key=natural_key)
            expanded += with_plates or [item]
        else:
            expanded.append(item)
    return expanded


def grouped_by_folder(dataset: Dataset) -> Dataset:
    """Give each image the name of its folder as its condition, if the images lie in several."""
    folders = {each: each.content.absolute().parent for each in dataset if isinstance(each.content, Path)}
    distinct = set(folders.values())
    if len(distinct) < 2:
        return dataset
    return [replace(each, condition=folders[each].name) if each in folders else each for each in dataset]


def _has_plates(folder: Path) -> bool:
    return any(is_image(path) and not is_illustration(path) for path in folder.iterdir())
