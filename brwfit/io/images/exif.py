"""This module reads when a photograph was taken, from the EXIF tags that its camera wrote."""

import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

from PIL import ExifTags

from brwfit.io.images.reading import inspecting, is_tiff, opened_image

_DATE_AND_TIME = re.compile(r"(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)")
_OFFSET = re.compile(r"([+-])([01]\d):?([0-5]\d)")


def time_taken(path: Path) -> datetime | None:
    """Return a photograph's DateTimeOriginal, with its fraction of a second and its offset from UTC if it has them.

    The result is None if the tag is missing or blank. The tag DateTime is not read, since an editor overwrites it.

    Raises
    ------
    InputError
        If the file cannot be read. The message names it.
    """
    tags = _tiff_tags(path) if is_tiff(path) else _pillow_tags(path)
    written = _DATE_AND_TIME.match(_text(tags, "DateTimeOriginal"))
    if written is None:
        return None
    try:
        taken = datetime.strptime(" ".join(written.groups()), "%Y %m %d %H %M %S")
    except ValueError:  # A camera whose clock was never set writes zeros.
        return None
    digits = _text(tags, "SubsecTimeOriginal")
    if digits.isdecimal():
        taken += timedelta(seconds=float(f"0.{digits}"))
    return taken.replace(tzinfo=_zone(_text(tags, "OffsetTimeOriginal")))


def _pillow_tags(path: Path) -> dict[str, object]:
    with opened_image(path) as image:
        exif = image.getexif()
        tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    return {ExifTags.TAGS.get(number, ""): value for number, value in tags.items()}


def _tiff_tags(path: Path) -> dict[str, object]:
    import tifffile

    with inspecting(path), tifffile.TiffFile(path) as file:
        tags = {tag.name: tag for tag in file.pages.first.tags.values()}
        own = {name: tag.value for name, tag in tags.items() if name.endswith("Original")}
        return own | (tags["ExifTag"].value if "ExifTag" in tags else {})


def _text(tags: dict[str, object], name: str) -> str:
    value = tags.get(name, "")
    text = value.decode("ascii", "replace") if isinstance(value, bytes) else str(value)
    return text.strip("\0 ")


def _zone(offset: str) -> timezone | None:
    written = _OFFSET.fullmatch(offset)
    if written is None:
        return None
    sign, hours, minutes = written.groups()
    ahead = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(ahead if sign == "+" else -ahead)
