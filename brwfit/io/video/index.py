"""The index of a video says which packet holds each frame, and where decoding can begin.

It is read from the packets' headers, with no decoding, unless the container does not store the order of display.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import av
from av.container import InputContainer

from brwfit.common.errors import InputError
from brwfit.io.images import cautions
from brwfit.io.video.container import UNREADABLE, decoded, opened_video, packets_of
from brwfit.io.video.cursor import version_of

_MISSING_STEPS = 2.5  # A video whose last frame is more than this many steps before its stated end is cut off.


class KeyFrame(NamedTuple):
    """Decoding can begin at the packet of this number, which is found by seeking its time stamp or its byte offset."""

    packet: int
    stamp: int
    offset: int | None


@dataclass(frozen=True)
class VideoIndex:
    """Packets count from 0 in the order of the file, and frames in the order of display.

    Attributes
    ----------
    frames : dict of int to int
        The frame in each packet that holds one to be shown.
    key_frames : dict of int to KeyFrame
        Where to begin for each frame from this one on, in ascending order. Frame 0 has an entry.
    warnings : tuple of str
    """

    frames: dict[int, int]
    key_frames: dict[int, KeyFrame]
    warnings: tuple[str, ...]


class _Header(NamedTuple):
    pts: int | None
    dts: int | None
    offset: int | None
    is_key: bool
    is_hidden: bool  # An edit list trims it away, though other frames may need it.
    is_partial: bool


def index_of(path: Path) -> VideoIndex:
    """Return the index of a video, which is read once for each version of the file."""
    return _read_index(path, version_of(path))


@lru_cache(maxsize=16)
def _read_index(path: Path, version: Hashable) -> VideoIndex:
    with opened_video(path) as (container, stream):
        headers = [
            _Header(each.pts, each.dts, each.pos, each.is_keyframe, each.is_discard, each.is_corrupt)
            for each in packets_of(container, stream)
        ]
        if not headers:
            raise InputError(UNREADABLE)
        is_cut = headers[-1].is_partial or _ends_early(container, stream, headers)
        if headers[-1].is_partial:
            headers.pop()
        is_reordered = stream.codec_context.has_b_frames
        has_order = _stores_order(container, stream, headers)
    order = _order_by_stamps(headers) if has_order else _order_by_decoding(path, len(headers))
    if is_cut and is_reordered:
        order = _without_ragged_end(order)
    shown = [packet for packet in order if not headers[packet].is_hidden]
    if not shown:
        raise InputError(UNREADABLE)
    stamps = sorted(_stamp(headers[packet]) for packet in shown)
    lost = sum(not header.is_hidden for header in headers) - len(shown)
    if is_cut:
        warnings = [cautions.cut_off(len(shown))]
    elif lost:
        warnings = [cautions.lost_frames(lost)]
    else:
        warnings = cautions.of_held_frames(stamps)
    frames = {packet: number for number, packet in enumerate(shown)}
    return VideoIndex(frames, _key_frames(headers, order), tuple(warnings))


def _stamp(header: _Header) -> int:
    return header.pts if header.pts is not None else header.dts or 0


def _ends_early(container: InputContainer, stream: av.VideoStream, headers: list[_Header]) -> bool:
    """Return whether the file's header promises more frames than the file holds."""
    if container.format.name == "avi":  # Its stamps count the frames, with those that the camera dropped.
        return (headers[-1].dts or 0) + 1 < stream.frames
    if stream.frames:  # The index of an MP4 lists just the packets that its edit list needs.
        return len(headers) < len(stream.index_entries)
    duration = _stated_duration(container, stream)
    if not duration or not stream.time_base or len(headers) < 2:
        return False
    seconds = [float(_stamp(header) * stream.time_base) for header in headers]
    step = (max(seconds) - min(seconds)) / (len(seconds) - 1)
    return duration - max(seconds) > _MISSING_STEPS * step


def _stated_duration(container: InputContainer, stream: av.VideoStream) -> float | None:
    """Return the seconds that the video should last. The file's own duration may be that of a longer sound track."""
    if tag := re.fullmatch(r"(\d+):(\d+):(\d+(?:\.\d+)?)", stream.metadata.get("DURATION", "")):
        hours, minutes, seconds = map(float, tag.groups())
        return 3600 * hours + 60 * minutes + seconds
    return container.duration / av.time_base if container.duration and len(container.streams) == 1 else None


def _stores_order(container: InputContainer, stream: av.VideoStream, headers: list[_Header]) -> bool:
    """Return whether the time stamps give the order of display. In an AVI with B-frames, FFmpeg only guesses them."""
    codec = stream.codec_context
    if container.format.name == "avi" and (codec.has_b_frames or codec.name in ("h264", "hevc")):
        return False
    stamps = {header.pts for header in headers}
    return None not in stamps and len(stamps) == len(headers)


def _order_by_stamps(headers: list[_Header]) -> list[int]:
    """Return the packets in the order of display. Those before the first key frame cannot be decoded."""
    order = sorted(range(len(headers)), key=lambda packet: _stamp(headers[packet]))
    first = next((place for place, packet in enumerate(order) if headers[packet].is_key), 0)
    return order[first:]


def _order_by_decoding(path: Path, count: int) -> list[int]:
    with opened_video(path) as (container, stream):
        order = dict.fromkeys(packet for packet, _ in decoded(stream, packets_of(container, stream), 0))
    return [packet for packet in order if packet < count]


def _without_ragged_end(order: list[int]) -> list[int]:
    """Leave out the last frame of a cut-off video, and the B-frames that lead up to it, since some may be lost."""
    return [packet for packet in order if packet < order[-1]]


def _key_frames(headers: list[_Header], order: list[int]) -> dict[int, KeyFrame]:
    key_frames = {0: KeyFrame(0, 0, None)}
    shown = 0
    for packet in order:
        header = headers[packet]
        if header.is_key and shown and header.offset is not None:
            key_frames[shown] = KeyFrame(packet, _stamp(header), header.offset)
        shown += not header.is_hidden
    return key_frames
