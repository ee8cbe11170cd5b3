"""The stacks that a TIFF holds, whichever program wrote it. They are worked out once for all of its pages."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from tifffile import PHOTOMETRIC, TiffFile

from brwfit.common.errors import InputError
from brwfit.io.images.tiff.micromanager import metadata_file_of, micromanager_stacks
from brwfit.io.images.tiff.ome import companion_of, ome_stacks
from brwfit.io.images.tiff.recording import Page, Stack, first_plane
from brwfit.io.images.tiff.series import series_stacks

RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
RAW_FILE = "this is a camera's raw file; develop it, and export it as TIFF or JPEG"
# A page whose longer side is at most this share of the largest page's is a thumbnail.
THUMBNAIL = 0.5
# A file can be rewritten within one tick of its clock, so this many bytes at each end are compared too.
SAMPLED_BYTES = 16384
Numbered = tuple[tuple[int, ...], Stack]


@dataclass(frozen=True)
class Layout:
    """A file's pages, numbered from 1 through all its stacks. Marked thumbnails are not among them.

    Attributes
    ----------
    pages : tuple of (Stack, Page)
        Each page, with the stack that it belongs to.
    full_size : tuple of int
        The numbers of the pages that are no thumbnails.
    positions : tuple of (tuple of int, Stack)
        The numbers of each stage position's pages, and its stack. It is empty if the file has no position or time.
    """

    pages: tuple[tuple[Stack, Page], ...]
    full_size: tuple[int, ...]
    positions: tuple[Numbered, ...]


@dataclass(frozen=True)
class _Version:
    """An open file, which is equal to another if neither it nor its metadata has changed."""

    signature: Hashable
    path: Path
    file: TiffFile = field(compare=False)


def open_tiff(path: Path) -> TiffFile:
    """Open a TIFF so that tifffile does not assemble a data set from the files beside it."""
    return TiffFile(path, is_ome=False, is_mmstack=False, is_ndtiff=False)


def layout_of(file: TiffFile, path: Path) -> Layout:
    """Return the layout of the open file at `path`. It is remembered, so reading every page takes linear time."""
    if not file.pages:
        raise EOFError
    ends = []
    for start in (0, max(file.filehandle.size - SAMPLED_BYTES, 0)):
        file.filehandle.seek(start)
        ends.append(file.filehandle.read(SAMPLED_BYTES))
    sources = (path, companion_of(file, path) or metadata_file_of(path))
    statuses = [source.stat() for source in sources if source.is_file()]
    signature = (*ends, *((status.st_size, status.st_mtime_ns) for status in statuses))
    return _layout(_Version(signature, path.absolute(), file))


@lru_cache(maxsize=4)  # A film and its masks are read in turn.
def _layout(version: _Version) -> Layout:
    stacks = _stacks(version.file, version.path)
    pages = [(stack, page) for stack in stacks for page in stack.pages]
    pages = [(stack, page) for stack, page in pages if not first_plane(page).is_reduced] or pages
    sides = [first_plane(page).side for _, page in pages]
    smallest = THUMBNAIL * max(sides)
    full_size = tuple(number for number, side in enumerate(sides, 1) if side > smallest)
    return Layout(tuple(pages), full_size, _positions(pages))


def _stacks(file: TiffFile, path: Path) -> list[Stack]:
    file.filehandle.seek(8)
    is_canon_raw = file.filehandle.read(3) == b"CR\x02"
    if file.is_dng or is_canon_raw or file.pages.first.photometric in RAW_PHOTOMETRICS:
        raise InputError(RAW_FILE)
    if recorded := micromanager_stacks(file, path):
        return _completed(recorded, file, path)
    if described := ome_stacks(file, path):
        return described
    if any(series.keyframe.photometric in RAW_PHOTOMETRICS for series in file.series):
        raise InputError(RAW_FILE)
    return series_stacks(file)


def _completed(recorded: list[Stack], file: TiffFile, path: Path) -> list[Stack]:
    """Take from the OME-XML of a Micro-Manager file what its own metadata lacks."""
    try:
        described = ome_stacks(file, path)
    except InputError:  # The planes are known without it.
        return recorded
    if [stack.indices for stack in described] != [stack.indices for stack in recorded]:
        return recorded
    return [
        replace(own if own.times_h else other, pixel_size=own.pixel_size or _calibrated(other))
        for own, other in zip(recorded, described, strict=True)
    ]


def _calibrated(stack: Stack) -> tuple[float, float] | None:
    """Return the pixel size, unless it is the 1 µm that Micro-Manager writes for an uncalibrated objective."""
    return None if stack.pixel_size == (1, 1) else stack.pixel_size


def _positions(pages: list[tuple[Stack, Page]]) -> tuple[Numbered, ...]:
    """Pass over the stills beside a time-lapse, such as an overview, and over smaller copies and labels."""
    numbers: dict[int, list[int]] = {}
    for number, (stack, _) in enumerate(pages, 1):
        numbers.setdefault(id(stack), []).append(number)
    every = [(tuple(own), pages[own[0] - 1][0]) for own in numbers.values()]
    found = [(own, stack) for own, stack in every if stack.is_timed]
    found = found or [(own, stack) for own, stack in every if stack.name]
    if not found:
        return ()
    largest = max((stack for _, stack in found), key=_side)
    return tuple((own, stack) for own, stack in found if not _is_thumbnail(stack, largest))


def _side(stack: Stack) -> int:
    return first_plane(stack.pages[0]).side


def _is_thumbnail(stack: Stack, largest: Stack) -> bool:
    """Return whether a stack is a small copy. A small time-lapse at the same scale is a smaller field of view."""
    is_field = stack.is_timed and stack.pixel_size is not None and stack.pixel_size == largest.pixel_size
    return _side(stack) <= THUMBNAIL * _side(largest) and not is_field
