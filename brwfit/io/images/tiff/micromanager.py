"""Micro-Manager's two layouts: image stack files, and a folder with a file for each plane beside metadata.txt."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from tifffile import TiffFile

from brwfit.io.images.tiff.calibration import MICROMETRES, SECONDS, PixelSize, quantity, tagged_pixel_size
from brwfit.io.images.tiff.recording import Plane, Planes, Stack, stack_of
from brwfit.io.images.tiff.time_stamps import Clock

Metadata = dict[str, Any]
PLANE_METADATA_TAG = 51123
# The keys of a plane's channel, slice, time and position, in the order of the index map. Versions differ.
INDEX_KEYS = (("ChannelIndex",), ("SliceIndex", "Slice"), ("FrameIndex", "Frame"), ("PositionIndex",))
# The names of single files in versions 2 and 1, with the index of time.
FILE_NAME = re.compile(r"img_channel\d+_position\d+_time(\d+)_z\d+|img_(\d+)_.*_\d+")
ENTRY = re.compile(r'"(Summary|FrameKey-[\d-]+|Metadata-[^"]+)"\s*:\s*(?=\{)')


def metadata_file_of(path: Path) -> Path:
    """Return the place of the metadata of a folder of single files."""
    return path.with_name("metadata.txt")


def micromanager_stacks(file: TiffFile, path: Path) -> list[Stack]:
    """Return a stack for each position of which the file holds planes. There is none for another program's file."""
    if len(file.pages) == 1 and (single := _single_file(file, path)):
        return [single]
    return _image_stacks(file) if file.pages.first.is_micromanager else []


def _image_stacks(file: TiffFile) -> list[Stack]:
    header = file.micromanager_metadata or {}
    summary = header.get("Summary", {})
    # A run that crashed has no index map, but each plane also carries its own indices.
    index_map = {offset: indices for *indices, offset in map(list, header.get("IndexMap", ()))}
    planes: dict[int, Planes] = defaultdict(dict)
    clocks: dict[int, Clock] = defaultdict(lambda: Clock(interval=_planned_interval(summary, file)))
    first: dict[int, Metadata] = {}
    for stored in file.pages:
        page = stored.aspage()
        metadata = _as_metadata(page.tags.valueof(PLANE_METADATA_TAG))
        indices = index_map.get(page.offset) or [_index(metadata, keys) for keys in INDEX_KEYS]
        if indices[2] is None:
            if file.pages.first.is_ome or "frames" in (file.imagej_metadata or {}):
                return []  # The other metadata knows the order of the planes.
            indices[2] = len(planes[indices[3] or 0])
        c, z, t, position = (int(index or 0) for index in indices)
        if (t, z, c) in planes[position]:
            return []  # Another program has rearranged the planes.
        planes[position][t, z, c] = Plane.of(page)
        clocks[position].stamp(t, _elapsed(metadata))
        first.setdefault(position, metadata)
    return [
        stack_of(
            planes[position],
            _index(summary, ("Frames",)) or 1,
            clocks[position],
            str(metadata.get("PositionName") or f"position {position + 1}"),
            _pixel_size(summary | metadata, file),
        )
        for position, metadata in sorted(first.items())
    ]


def _single_file(file: TiffFile, path: Path) -> Stack | None:
    """Read one plane of a folder, from metadata.txt and from the copy of its own entry that the file may carry."""
    entries = _entries(metadata_file_of(path))
    summary = entries.get("Summary", {})
    imagej = file.imagej_metadata or {}
    own = _as_metadata(imagej.get("Info"))
    clock = Clock(interval=_planned_interval(summary or _as_metadata(own.get("Summary")), file))
    named = _time_in_name(path.name)
    for time, name, entry in _plane_entries(entries):
        clock.stamp(time, _elapsed(entry))
        if name == path.name or (not name and time == named):
            own = own | entry | {"FrameIndex": time}
    if "ElapsedTime-ms" not in own and not (summary and (named is not None or "FrameIndex" in own)):
        return None
    time = _index(own, INDEX_KEYS[2]) or named or 0
    clock.stamp(time, _elapsed(own))
    summary = summary or _as_metadata(own.get("Summary"))
    length = max(_index(summary, ("Frames",)) or 1, 1 + max(clock.stamps, default=0))
    # A file that was scaled or calibrated in ImageJ keeps its old entry.
    in_imagej = tagged_pixel_size(file.pages.first, imagej) if "unit" in imagej else None
    pixel_size = in_imagej or _pixel_size(summary | own, file)
    return stack_of({(time, 0, 0): Plane.of(file.pages.first)}, length, clock, "", pixel_size)


def _plane_entries(entries: dict[str, Metadata]) -> Iterator[tuple[int, str, Metadata]]:
    """Return each plane's index of time, its file's name if that is known, and its entry."""
    for key, entry in entries.items():
        kind, _, rest = key.partition("-")
        name = str(entry.get("FileName", rest if kind == "Metadata" else "")).rpartition("/")[2]
        time = int(rest.split("-")[0]) if kind == "FrameKey" else _time_in_name(name)
        if time is not None:
            yield time, name, entry


def _entries(path: Path) -> dict[str, Metadata]:
    try:
        status = path.stat()
        return _read_entries(path.resolve(), status.st_size, status.st_mtime_ns)
    except OSError:
        return {}


@lru_cache(maxsize=2)
def _read_entries(path: Path, *_version: int) -> dict[str, Metadata]:
    """Decode the entries one at a time, since a run that was stopped leaves the JSON unfinished."""
    text = path.read_text(encoding="utf-8", errors="replace")
    decoder = json.JSONDecoder(strict=False)
    entries: dict[str, Metadata] = {}
    end = 0
    while found := ENTRY.search(text, end):
        end = found.end()
        with suppress(ValueError):
            entries[found[1]], end = decoder.raw_decode(text, end)
    return entries


def _as_metadata(value: Any) -> Metadata:
    if isinstance(value, str):
        with suppress(ValueError):
            value = json.loads(value)
    return value if isinstance(value, dict) else {}


def _time_in_name(name: str) -> int | None:
    found = FILE_NAME.fullmatch(Path(name).stem)
    return int(found[1] or found[2]) if found else None


def _index(metadata: Metadata, keys: tuple[str, ...]) -> int | None:
    return next((int(metadata[key]) for key in keys if str(metadata.get(key)).isdecimal()), None)


def _elapsed(metadata: Metadata) -> float | None:
    return quantity(metadata.get("ElapsedTime-ms"), "ms", SECONDS)


def _planned_interval(summary: Metadata, file: TiffFile) -> float | None:
    imagej = file.imagej_metadata or {}
    planned = quantity(summary.get("Interval_ms"), "ms", SECONDS)
    return planned or quantity(imagej.get("finterval"), imagej.get("tunit", "s"), SECONDS)


def _pixel_size(metadata: Metadata, file: TiffFile) -> PixelSize | None:
    """Read the pixel size. A size of 0 means an uncalibrated objective, whatever the resolution tags say."""
    sizes = [quantity(metadata[key], "um", MICROMETRES) for key in ("PixelSizeUm", "PixelSize_um") if key in metadata]
    if not sizes:
        return tagged_pixel_size(file.pages.first, file.imagej_metadata or {})
    return next(((size, size) for size in sizes if size and size > 0), None)
