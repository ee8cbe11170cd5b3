"""Reading an image file by its content, whatever its name says."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, missing_extra
from brwfit.imaging import cautions
from brwfit.imaging.palette import apply_palette
from brwfit.imaging.picture import Picture, check_page, check_size, from_array, too_large, upright

# Pillow knows more formats, but some of its readers start other programs.
PILLOW_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM")
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
OTHER_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF")
HEIC_BRANDS = (b"heic", b"heix", b"hevc", b"hevx", b"heim", b"heis", b"mif1", b"msf1")
PNG_DEPTH_OFFSET = 24
EXIF_ORIENTATION = 0x0112
DAMAGED = "the file is truncated or damaged; copy or export it again"


@dataclass(frozen=True)
class TimeAxis:
    """The time points of a time-lapse file.

    Attributes
    ----------
    pages : range
        The value of the `page` option that reads each time point.
    times_h : tuple of float or None
        Hours since the recording began, one for each time point; None if the file does not say.
    """

    pages: range
    times_h: tuple[float, ...] | None

    @property
    def count(self) -> int:
        return len(self.pages)


def time_axis(path: str | Path) -> TimeAxis | None:
    """The time axis of an ImageJ or OME TIFF, from its metadata alone; None for any other image.

    Raises
    ------
    InputError
        If the file cannot be read. The message names it.
    """
    try:
        head = _first_bytes(Path(path))
        if not head.startswith(TIFF_SIGNATURES):
            return None
        from brwfit.imaging.tiff import read_time_axis

        with _decoding(head):
            found = read_time_axis(Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return None if found is None else TimeAxis(*found)


def read_picture(path: Path, page: int | None = None, z_slice: int | None = None) -> Picture:
    """One page of an image file, upright and at its own depth. Errors do not name the file."""
    head = _first_bytes(path)
    with _decoding(head):
        if head.startswith(TIFF_SIGNATURES):
            from brwfit.imaging.tiff import read_tiff

            return read_tiff(path, page, z_slice)
        check_page(z_slice or 1, 1, "z-slice")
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
        if isinstance(error, UnidentifiedImageError) and not head.startswith(OTHER_SIGNATURES):
            raise InputError("this is not an image; give a PNG, JPEG, TIFF, BMP, GIF, WebP or HEIC file") from None
        raise InputError(DAMAGED) from None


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
        raise InputError("the file is empty, not an image; copy or export it again")
    return head


@contextmanager
def _quiet_decoders() -> Iterator[None]:
    """Decoders remark on harmless oddities of metadata; what matters comes as an exception."""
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
        # The further frames of a phone's JPEG are previews and depth maps.
        pages = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_page(page or 1, pages)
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
            pixels = _pixels(image)
        picture = from_array(upright(pixels, _orientation(image)))
        return replace(
            picture,
            stored=upright(np.asarray(image), _orientation(image)) if image.mode == "P" else None,
            pages=pages,
            page=page or 1,
            warnings=(cautions.several_pages(pages),) if pages > 1 and page is None else (),
            synthetic=image.info.get("brwfit") == "synthetic",
        )


def _pixels(image: Image.Image) -> Array:
    if image.mode.startswith(("I", "F")):
        return np.asarray(image)
    if image.mode == "P" and not image.has_transparency_data:
        palette = np.zeros((256, 3), np.uint8)
        entries = np.reshape(image.getpalette() or [], (-1, 3))
        palette[: len(entries)] = entries
        return apply_palette(np.asarray(image), palette)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(EXIF_ORIENTATION, 1))
    except Exception:  # Broken metadata should not cost the user a good picture.
        return 1
