"""The part of an OME data set that one of its TIFF files holds.

Each file's XML describes the whole set, and tifffile assembles all of it from any one file. Here only the
`TiffData` elements that point into the named file count, so no other file can stand in for it.
"""

import math
import re
from pathlib import Path, PureWindowsPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from tifffile import TiffFile

from brwfit.common.errors import InputError
from brwfit.io.images.tiff.calibration import (
    MICROMETRES,
    SECONDS,
    PixelSize,
    is_converted_dpi,
    quantity,
    tagged_pixel_size,
)
from brwfit.io.images.tiff.recording import Plane, Planes, Stack, stack_of, with_slices_as_times
from brwfit.io.images.tiff.time_stamps import Clock

# How `TiffData` names a file: its UUID and its name.
Reference = tuple[str, str]


def companion_of(file: TiffFile, path: Path) -> Path | None:
    """Return the file that holds the XML, if this one has only pixels."""
    page = file.pages.first
    root = _parsed(page.description) if page.is_ome and "BinaryOnly" in page.description else None
    pointer = None if root is None else root.find("{*}BinaryOnly")
    if pointer is None:
        return None
    return path.parent / PureWindowsPath(pointer.get("MetadataFile", "")).name


def ome_stacks(file: TiffFile, path: Path) -> list[Stack]:
    """Return a stack for each image of which the file holds planes. There is none if it has no readable XML.

    Raises
    ------
    InputError
        If the metadata is in a missing file, or does not say which of its files this is.
    """
    own = _parsed(file.pages.first.description) if file.pages.first.is_ome else None
    if own is None:
        return []
    companion = companion_of(file, path)
    root = own if companion is None else _read_companion(companion, len(file.pages))
    if root is None:
        return []
    references = _references_to(path, own.get("UUID"), root)
    stored = [Plane.of(page.aspage()) for page in file.pages]
    tagged = tagged_pixel_size(file.pages.first, file.imagej_metadata or {})
    stacks = []
    for number, image in enumerate(root.findall("{*}Image"), 1):
        pixels = image.find("{*}Pixels")
        if pixels is not None and (planes := _planes(pixels, references, stored)):
            pixel_size = _pixel_size(pixels) if "PhysicalSizeX" in pixels.attrib else tagged
            stacks.append(_stack(pixels, planes, image.get("Name") or f"position {number}", pixel_size))
    return stacks


def _parsed(xml: str | bytes) -> Element | None:
    try:
        return ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return None


def _read_companion(path: Path, page_count: int) -> Element | None:
    """Read the XML of a companion file, or of the set's master TIFF. One page alone needs none."""
    if not path.is_file():
        if page_count == 1:
            return None
        raise InputError(f"its axes, times and scale are in {path.name}, which is missing; put that file beside it")
    return _parsed(_description(path) or path.read_bytes())


def _description(path: Path) -> str:
    """Return the description of a TIFF's first page, and "" for any other file."""
    try:
        with TiffFile(path) as file:
            return file.pages.first.description
    except (OSError, ValueError):
        return ""


def _reference(tiff_data: Element) -> Reference | None:
    uuid = tiff_data.find("{*}UUID")
    if uuid is None:
        return None
    return (uuid.text or "").strip(), PureWindowsPath(uuid.get("FileName", "")).name


def _references_to(path: Path, uuid: str | None, root: Element) -> set[Reference]:
    """Find how the XML refers to the file at `path`. Its UUID outlasts a renaming, so that counts first."""
    every = {reference for data in root.iterfind(".//{*}TiffData") if (reference := _reference(data))}
    by_uuid = {reference for reference in every if reference[0] == uuid}
    by_name = {reference for reference in every if reference[1].casefold() == path.name.casefold()}
    if by_uuid & by_name:
        return by_uuid & by_name
    # Some writers copy one header, with its UUID, into every file.
    if by_name and any(_has_uuid(path.parent / name, uuid) for _, name in by_uuid):
        return by_name
    found = by_uuid or by_name or every
    names = sorted({name for _, name in found})
    if len(names) > 1:
        raise InputError(
            f"its metadata describes {len(names)} files and does not say which this is; "
            f"give it back the name that it was saved under, such as {names[0]}"
        )
    return found


def _has_uuid(path: Path, uuid: str | None) -> bool:
    opening = re.search(r"<(\w+:)?OME\b[^>]*>", _description(path))
    return bool(opening and uuid and uuid in opening[0])


def _planes(pixels: Element, references: set[Reference], stored: list[Plane]) -> Planes:
    """Follow the image's `TiffData` into this file's planes. Those that were planned but not written are left out."""
    sizes = {axis: int(pixels.get(f"Size{axis}", 1)) for axis in "TZC"}
    order = pixels.get("DimensionOrder", "XYCZT")[:1:-1]  # The slowest axis first.
    planes: Planes = {}
    for data in pixels.iterfind("{*}TiffData"):
        reference = _reference(data)
        ifd = int(data.get("IFD", 0))
        if ifd >= len(stored) or (reference is not None and reference not in references):
            continue
        # SizeC counts the samples of an RGB plane as channels.
        shape = [max(sizes[axis] // stored[ifd].samples, 1) if axis == "C" else sizes[axis] for axis in order]
        first = [int(data.get(f"First{axis}", 0)) for axis in order]
        if not all(0 <= index < size for index, size in zip(first, shape, strict=True)):
            continue  # ImageJ leaves such elements behind when it crops a stack.
        count = int(data.get("PlaneCount", data.get("NumPlanes", 1 if "IFD" in data.attrib else len(stored))))
        start = int(np.ravel_multi_index(first, shape))
        for number, plane in zip(range(start, math.prod(shape)), stored[ifd : ifd + count], strict=False):
            place = dict(zip(order, map(int, np.unravel_index(number, shape)), strict=True))
            planes[place["T"], place["Z"], place["C"]] = plane
    return planes


def _stack(pixels: Element, planes: Planes, name: str, pixel_size: PixelSize | None) -> Stack:
    stack = stack_of(planes, int(pixels.get("SizeT", 1)), _clock(pixels, "TheT"), name, pixel_size)
    clock = _clock(pixels, "TheZ")
    # One time point of a z-stack keeps the interval of the recording that it was cut from.
    if "PhysicalSizeZ" in pixels.attrib:
        clock = Clock(clock.stamps)
    return with_slices_as_times(stack, clock)


def _clock(pixels: Element, index: str) -> Clock:
    clock = Clock(interval=_quantity(pixels, "TimeIncrement", SECONDS, "s"))
    for plane in pixels.iterfind("{*}Plane"):
        clock.stamp(int(plane.get(index, 0)), _quantity(plane, "DeltaT", SECONDS, "s"))
    return clock


def _pixel_size(pixels: Element) -> PixelSize | None:
    width = _quantity(pixels, "PhysicalSizeX", MICROMETRES, "um")
    height = _quantity(pixels, "PhysicalSizeY", MICROMETRES, "um")
    if not width or width < 0 or is_converted_dpi(width):
        return None
    return width, height if height and height > 0 else width


def _quantity(element: Element, name: str, units: dict[str, float], default: str) -> float | None:
    return quantity(element.get(name), element.get(f"{name}Unit", default), units)
