"""The columns of an experiment table can set the options with which each row's image is digitized."""

import re
from pathlib import Path, PureWindowsPath

import numpy as np

from brwfit.common.errors import InputError
from brwfit.imaging.mask.labels import MOST_CLASSES, has_abrupt_edges
from brwfit.imaging.options import SCALES, DigitizeOptions, options_for
from brwfit.io.images.reading import read_picture
from brwfit.io.tables.numerals import readings
from brwfit.io.tables.reading import Row, Table

_NUMERIC_OPTIONS = ("threshold", "pixel_size", "dish_mm", "page", "z_slice")
# Headings as their letters alone: "Pixel size (µm)" is "pixelsizeum".
_PIXEL_SIZE = re.compile(r"pixelsize(in)?(um|microns?)?((per)?(px|pixel))?|um(per)?(px|pixel)")
_DISH_MM = re.compile(r"dish(diameter|side|size)?(in)?mm")
_IN_ANOTHER_UNIT = re.compile(r"pixelsize.*|(mm|nm)(per)?(px|pixel)")
_SEVERAL_NUMBERS = re.compile(r"[\[(]*-?[\d.]+([\s,;()\[\]]+-?[\d.]+)+[\])]*")


def respell_pixel_size(table: Table) -> None:
    """Take "Pixel size (µm)" for pixel_size, and "Dish (mm)" for dish_mm. Refuse a pixel size in another unit."""
    letters = {column: re.sub(r"[\W_]", "", column) for column in table.columns}
    for column in letters:
        if _DISH_MM.fullmatch(letters[column]):
            table.columns.setdefault("dish_mm", table.columns[column])
    if "pixel_size" in table.columns:
        return
    same = [column for column in letters if _PIXEL_SIZE.fullmatch(letters[column])]
    doubtful = same or [column for column in letters if _IN_ANOTHER_UNIT.fullmatch(letters[column])]
    if len(same) == 1:
        table.columns["pixel_size"] = table.columns[same[0]]
    elif doubtful:
        raise InputError(
            f"{table.path} has a column '{doubtful[0]}' but no 'pixel_size'; "
            "give micrometres per pixel under the name pixel_size"
        )


def option_columns(table: Table, shared: DigitizeOptions) -> tuple[list[str], list[str]]:
    """Return the columns that set an option, and those that only share an option's name, as `crop` for wheat."""
    options: list[str] = []
    own: list[str] = []
    for name in DigitizeOptions.model_fields:
        if rows := [row for row in table.rows if row.has(name)]:
            meant = next((row for row in rows if _is_meant(row, name)), None)
            is_option = meant is not None and (name != "label" or _may_hold_labels(meant, shared))
            if is_option:
                options.append(name)
            else:
                own.append(name)
    return options, own


def options_of(row: Row, columns: list[str], shared: DigitizeOptions) -> DigitizeOptions:
    """Return the row's own options, over the `shared` ones."""
    own = {name: _value(row, name) for name in columns if row.has(name)}
    try:
        return shared.overridden_by(DigitizeOptions.from_dict(own))
    except InputError as error:
        raise row.error(f"{error}; correct it, or rename the column if it is not that option") from None


def file_in(row: Row, column: str, or_folder: bool = False) -> Path:
    """Return the file that a cell names, from the table's folder. With `or_folder`, it may name a folder."""
    name = row.text(column)
    if not name:
        raise row.error(f"there is no file name under '{column}'; fill it in, or delete the row")
    for spelling in (name, PureWindowsPath(name).as_posix()):  # The table may have been written on Windows.
        try:
            path = row.table.path.parent / spelling
            if path.is_file() or (or_folder and path.is_dir()):
                return path
        except (OSError, ValueError):
            break
    raise row.error(f"there is no file {name!r:.200}; give its path from the table's folder, or delete the row")


def _value(row: Row, name: str) -> object:
    if name in _NUMERIC_OPTIONS:
        return row.number(name)
    return file_in(row, name) if name == "mask" else row.text(name)


def _is_meant(row: Row, name: str) -> bool:
    """Return whether the cell is a value of the option, or an attempt at one."""
    text = row.text(name)
    if name in SCALES or _SEVERAL_NUMBERS.fullmatch(text):
        return True
    if name in _NUMERIC_OPTIONS:
        return bool(readings(text))
    if name == "mask" and PureWindowsPath(text).suffix:
        return True
    try:
        DigitizeOptions.from_dict({name: _value(row, name)})
    except InputError:
        return False
    return True


def _may_hold_labels(row: Row, shared: DigitizeOptions) -> bool:
    """Return whether numbers under `label` could be pixel values. Beside a photograph they only number the plates."""
    image = file_in(row, "image", or_folder=True)
    options = options_for(image, shared)
    if row.has("mask") or options.mask or row.text("label").startswith("#"):
        return True
    try:
        pixels = read_picture(image, options.page, options.z_slice).pixels
    except InputError:  # It is reported when the image is digitized.
        return True
    return has_abrupt_edges(pixels) or len(np.unique(pixels)) <= MOST_CLASSES
