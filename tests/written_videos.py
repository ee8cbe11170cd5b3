"""Videos whose frames say their own number, for tests of reading them."""

from fractions import Fraction

import av
import numpy as np

BITS = 8
WITH_B_FRAMES = {"x264-params": "keyint=12:min-keyint=12:bframes=3:b-adapt=0:scenecut=0"}


def numbered(number, rows=32, columns=64):
    """Return a grey frame whose top half spells `number` in binary stripes, over a texture that moves."""
    frame = np.roll(np.random.default_rng(0).integers(90, 160, (rows, columns), np.uint8), number, axis=1)
    bits = (number >> (np.arange(columns) * BITS // columns)) & 1
    frame[: rows // 2] = np.where(bits, 220, 30)
    return frame


def number_in(picture):
    stripes = np.array_split(picture.plane()[4], BITS)
    return sum(int(np.median(stripe) > 125) << bit for bit, stripe in enumerate(stripes))


def write_video(path, frames, codec="libx264", pixels="yuv420p", options=None, stamps=None, muxing=None, set_up=None):
    """Write grey or RGB arrays as a video. `set_up` may change the stream before anything is encoded."""
    frames = list(frames)
    with av.open(str(path), "w", options=muxing or {}) as container:
        stream = container.add_stream(codec, rate=25, options=options or {})
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = pixels
        if set_up:
            set_up(stream)
        for stamp, array in zip(stamps or range(len(frames)), frames, strict=True):
            layout = "rgb24" if array.ndim == 3 else {1: "gray", 2: "gray16le"}[array.itemsize]
            frame = av.VideoFrame.from_ndarray(array, format=layout)
            frame.pts, frame.time_base = stamp, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
