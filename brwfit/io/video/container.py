"""This module opens a local video file with FFmpeg, through PyAV.

FFmpeg gets an open file and the name of one demuxer, never a path. So no name is taken for a URL, no content is taken
for a playlist, and nothing in the file can lead to another.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from brwfit.common.errors import InputError
from brwfit.io.images.picture import MAX_PIXELS, check_size

UNREADABLE = "the video is cut off or damaged, and no frame of it can be read; copy or export it again"
_DEMUXERS = {b"RIFF": "avi", b"\x1aE\xdf\xa3": "matroska"}  # Any other video is MP4 or QuickTime.


@contextmanager
def opened_video(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """Yield a file's container and its first video stream that is no cover picture."""
    with path.open("rb") as file:
        demuxer = _DEMUXERS.get(file.read(4), "mov")
        file.seek(0)
        options = {"protocol_whitelist": "none", "max_pixels": str(MAX_PIXELS)}
        try:
            container = av.open(file, "r", format=demuxer, options=options, metadata_errors="replace")
        except (av.FFmpegError, OSError):
            raise InputError(UNREADABLE) from None
        with container:
            yield container, _video_stream(container)


def _video_stream(container: InputContainer) -> av.VideoStream:
    if not container.streams:
        raise InputError(UNREADABLE)
    streams = [stream for stream in container.streams.video if not stream.disposition & Disposition.attached_pic]
    if not streams:
        raise InputError("the file holds sound or data, and no video; give a video or an image")
    if streams[0].codec_context is None:
        raise InputError("the video's codec cannot be read; export it as H.264 in MP4, or as a folder of frames")
    check_size(streams[0].width, streams[0].height)
    return streams[0]


def packets_of(container: InputContainer, stream: av.VideoStream) -> Iterator[av.Packet]:
    """Yield the stream's packets from where the container stands, up to its end or to damage that hides the rest."""
    with suppress(av.FFmpegError):
        yield from (packet for packet in container.demux(stream) if packet.size)


def decoded(stream: av.VideoStream, packets: Iterator[av.Packet], first: int) -> Iterator[tuple[int, av.VideoFrame]]:
    """Decode `packets`, numbered from `first`, and yield each frame with the number of its packet.

    The number travels through the decoder in place of the time stamp, so it survives the reordering of B-frames.
    A packet that cannot be decoded gives no frame.
    """
    for number, packet in enumerate(packets, first):
        packet.pts, packet.dts = number, None
        yield from _frames_of(stream, packet)
    yield from _frames_of(stream, None)


def _frames_of(stream: av.VideoStream, packet: av.Packet | None) -> list[tuple[int, av.VideoFrame]]:
    try:
        frames = stream.codec_context.decode(packet)
    except av.FFmpegError:
        return []
    return [(frame.pts, frame) for frame in frames if frame.pts is not None]
