"""Reading an image file by its content, whatever its name says."""

import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from brwfit.common.errors import InputError, missing_extra, naming
from brwfit.io.images import cautions
from brwfit.io.images.palette import pixels_of
from brwfit.io.images.picture import Picture, check_page, check_size, from_array, too_large, upright
from brwfit.io.video.cursor import read_frame
from brwfit.io.video.gif import GifDecoder, gif_index_of

# Pillow knows more formats, but some of its readers start other programs.
PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM")
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
GIF_SIGNATURE = b"GIF8"
OTHER_SIGNATURES = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8|RIFF(.{4}WEBP|.{,7}\Z)|.{4}ftyp(hei|hev|mif1|msf1)", re.DOTALL
)
# AVI, MP4 and QuickTime, and Matroska.
VIDEO_SIGNATURES = re.compile(rb"RIFF.{4}AVI |.{4}(ftyp(?!avi|crx)|moov|mdat|wide)|\x1aE\xdf\xa3", re.DOTALL)
# Zeiss CZI, Nikon ND2 and Leica LIF.
MICROSCOPE_SIGNATURES = re.compile(rb"ZISRAWFILE|\xda\xce\xbe\x0a|p\0\0\0.{4}\*", re.DOTALL)
HEIC_BRANDS = (b"heic", b"heix", b"hevc", b"hevx", b"heim", b"heis", b"mif1", b"msf1")
PNG_DEPTH_OFFSET = 24  # The byte of a PNG file that holds its bit depth.
EXIF_ORIENTATION = 0x0112  # The number of the EXIF tag.
DAMAGED = "the file is truncated or damaged; copy or export it again"


@dataclass(frozen=True)
class Position:
    """The pages of a file that show one stage position.

    Attributes
    ----------
    pages : tuple of int
        The value of the `page` option that reads each.
    indices : tuple of int
        The place of each page in the whole recording, from 0. Others may be in other files.
    name : str
        The position's name, or "" if it has none.
    axis : {"T", "Z", ""}
        Whether the file calls the pages time points, slices or neither.
    times_h : tuple of float or None
        Hours since the recording began, one for each page; None if the file does not say.
    time_warnings : tuple of str
        What is doubtful in `times_h`.
    length : int
        How many time points the whole recording has, or was planned to have.
    warnings : tuple of str
        What is wrong with the file, whatever its times are.
    """

    pages: tuple[int, ...]
    indices: tuple[int, ...]
    name: str = ""
    axis: str = ""
    times_h: tuple[float, ...] | None = None
    time_warnings: tuple[str, ...] = ()
    length: int = 1
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(self.pages)

    @property
    def is_timed(self) -> bool:
        """Whether the pages are time points, even if their times are unknown."""
        return self.axis == "T" or self.times_h is not None


def read_positions(path: str | Path) -> list[Position]:
    """Return the stage positions that a file holds, from its metadata alone. A plain file has one, with all its pages.

    Raises
    ------
    InputError
        If the file cannot be read. The message names it.
    """
    with inspecting(path) as head:
        if head.startswith(TIFF_SIGNATURES):
            return _tiff_positions(Path(path))
        if _is_video(head):
            return [_video_position(Path(path))]
        if head.startswith(GIF_SIGNATURE):
            index = gif_index_of(Path(path))
            return [replace(_plain_position(range(1, index.count + 1)), warnings=index.warnings)]
        with Image.open(path, formats=_formats_for(head)) as image:
            return [_plain_position(range(1, _page_count(image) + 1))]


@contextmanager
def inspecting(path: str | Path) -> Iterator[bytes]:
    """Yield the first bytes of a file, and turn a failure to decode it into one line that names it."""
    with naming(path):
        head = _first_bytes(Path(path))
        with _decoding(head):
            yield head


@contextmanager
def opened_image(path: Path) -> Iterator[Image.Image]:
    """Open a file with Pillow, to read its metadata. An `InputError` names a file that cannot be read."""
    with inspecting(path) as head, Image.open(path, formats=_formats_for(head)) as image:
        yield image


def is_tiff(path: str | Path) -> bool:
    """Return whether a file begins as a TIFF does. An `InputError` names a file that cannot be read."""
    with inspecting(path) as head:
        return head.startswith(TIFF_SIGNATURES)


def is_video(path: str | Path) -> bool:
    """Return whether a file begins as a video does. An `InputError` names a file that cannot be read."""
    with inspecting(path) as head:
        return _is_video(head)


def _is_video(head: bytes) -> bool:
    return bool(VIDEO_SIGNATURES.match(head)) and not OTHER_SIGNATURES.match(head)


def _tiff_positions(path: Path) -> list[Position]:
    from brwfit.io.images.tiff.pages import read_layout

    layout = read_layout(path)
    return [
        Position(pages, stack.indices, stack.name, stack.axis, stack.times_h, stack.time_warnings, stack.length)
        for pages, stack in layout.positions
    ] or [_plain_position(layout.full_size)]


def _video_position(path: Path) -> Position:
    """Return a video's frames as time points without times, since its playback rate is not that of the recording."""
    from brwfit.io.video.index import index_of

    index = index_of(path)
    count = len(index.frames)
    return replace(_plain_position(range(1, count + 1)), axis="T" if count > 1 else "", warnings=index.warnings)


def _plain_position(pages: Sequence[int]) -> Position:
    return Position(tuple(pages), tuple(range(len(pages))))


def read_picture(path: Path, page: int | None = None, z_slice: int | None = None) -> Picture:
    """Read one page of an image file or one frame of a video, upright and at its own bit depth.

    Parameters
    ----------
    path : Path
    page, z_slice : int, optional
        The page and its slice, counted from 1. By default the first is read, with a warning if there are others.

    Returns
    -------
    Picture
        Its pixels have shape (rows, columns, channels).

    Raises
    ------
    InputError
        If the file cannot be read. The message does not name it.
    """
    head = _first_bytes(path)
    with _decoding(head):
        if head.startswith(TIFF_SIGNATURES):
            from brwfit.io.images.tiff.pages import read_tiff

            return read_tiff(path, page, z_slice)
        check_page(z_slice or 1, 1, "z-slice")
        if _is_video(head):
            from brwfit.io.video.decoding import read_video

            return read_video(path, page)
        return _read_with_pillow(path, page, head)


@contextmanager
def _decoding(head: bytes) -> Iterator[None]:
    """Turn whatever a decoder raises into one line. `head` is the start of the file."""
    try:
        with _quiet_decoders():
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large() from None
    except MemoryError:
        raise InputError("there is not enough memory to read it; crop or shrink the image") from None
    except Exception as error:  # Decoders raise nearly every kind of exception on damaged data.
        is_unknown = isinstance(error, UnidentifiedImageError) and not OTHER_SIGNATURES.match(head)
        raise InputError(_unknown_format(head) if is_unknown else DAMAGED) from None


def _unknown_format(head: bytes) -> str:
    if MICROSCOPE_SIGNATURES.match(head):
        return "this is a microscope's own format, which cannot be read; export it as OME-TIFF, as Fiji can"
    return (
        "this is not an image in a format that can be read; "
        "give a PNG, JPEG, TIFF, BMP, GIF, WebP or HEIC file, or a video as MP4, MOV or AVI"
    )


def _first_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is a folder or a device, not an image; give an image file")
        with path.open("rb") as file:
            head = file.read(32)
    except FileNotFoundError:
        raise InputError("no such file; check the path") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}; check the path and its permissions") from None
    if not head:
        raise InputError("the file is empty; copy or export it again")
    return head


@contextmanager
def _quiet_decoders() -> Iterator[None]:
    """Silence the decoders' remarks on harmless oddities of metadata. What matters comes as an exception."""
    previous = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(previous)


def _formats_for(head: bytes) -> tuple[str, ...]:
    if head[4:8] != b"ftyp" or head[8:12] not in HEIC_BRANDS:
        return PILLOW_FORMATS
    try:
        import pillow_heif
    except ImportError:
        raise missing_extra("reading HEIC", "heic") from None
    pillow_heif.register_heif_opener()
    return ("HEIF",)


def _read_with_pillow(path: Path, page: int | None, head: bytes) -> Picture:
    with Image.open(path, formats=_formats_for(head)) as image:
        check_size(*image.size)
        pages = gif_index_of(path).count if image.format == "GIF" else _page_count(image)
        check_page(page or 1, pages)
        if image.format == "GIF" and page is not None and page > 1:
            return replace(read_frame(path, page - 1, GifDecoder), pages=pages, page=page)
        if page is not None and pages > 1:
            image.seek(page - 1)
            check_size(*image.size)
        image.load()
        # Pillow keeps only 8 bits of 16-bit colour, and misses the transparent level of 2- and 4-bit grey.
        is_keyed_gray = image.mode == "L" and image.has_transparency_data
        if image.format == "PNG" and pages == 1 and (head[PNG_DEPTH_OFFSET] == 16 or is_keyed_gray):
            import imagecodecs

            pixels = imagecodecs.png_decode(path.read_bytes())
        else:
            pixels = pixels_of(image)
        picture = from_array(upright(pixels, _orientation(image)))
        return replace(
            picture,
            stored=upright(np.asarray(image), _orientation(image)) if image.mode == "P" else None,
            pages=pages,
            page=page or 1,
            warnings=(cautions.several_frames(pages),) if pages > 1 and page is None else (),
            synthetic=image.info.get("brwfit") == "synthetic",
        )


def _page_count(image: Image.Image) -> int:
    """Count an image's pages. The further frames of a phone's JPEG are previews and depth maps, and do not count."""
    return 1 if image.format == "MPO" else getattr(image, "n_frames", 1)


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(EXIF_ORIENTATION, 1))
    except Exception:  # Broken metadata should not cost the user a good picture.
        return 1
