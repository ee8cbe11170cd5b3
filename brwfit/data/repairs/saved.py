"""The file `IMAGE.repairs.toml` holds what an image's options cannot: a repair of one page, colony or film."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field

from brwfit.common.errors import naming
from brwfit.common.files import is_file, read_toml, relative_path, write_toml
from brwfit.common.settings import Settings

FORMAT_VERSION = 1
PictureKind = Literal["mask", "erase", "paint"]
_OWN_FILE = re.compile(r".+\.(repairs\.toml|brwfit-(mask|erase|paint)\.png)")


class Repair(Settings):
    """This is what was mended in one picture. Points and masks are in its own upright pixels.

    Attributes
    ----------
    page : int
        The page or frame of the file, from 1.
    colony : str or None
        The colony that is meant, where several share the picture.
    leave_out : {"image", "film"} or None
        Whether to leave out this plate or frame, or the whole film to which it belongs.
    center : tuple of float or None
    mask : Path or None
        The mask of a plate.
    erase, paint : Path or None
        In a film, what is white in the first is never colony. What is white in the second is, from this frame on.
    """

    page: int = Field(default=1, ge=1)
    colony: str | None = None
    leave_out: Literal["image", "film"] | None = None
    center: tuple[float, float] | None = None
    mask: Path | None = None
    erase: Path | None = None
    paint: Path | None = None

    @property
    def pictures(self) -> list[Path]:
        """Return the masks that it names."""
        return list(self.paths().values())

    @property
    def is_empty(self) -> bool:
        return not self.model_dump(exclude={"page", "colony"}, exclude_none=True)

    def paths(self) -> dict[str, Path]:
        """Return each of its masks by its key."""
        return {name: value for name, value in self if isinstance(value, Path)}


class _Content(Settings):
    repair: tuple[Repair, ...] = ()


def repairs_path(image: Path) -> Path:
    """Return the path of the file that stores an image's repairs."""
    return Path(f"{image}.repairs.toml")


def picture_path(image: Path, repair: Repair, kind: PictureKind) -> Path:
    """Return where a repair's mask is saved. A colony's name may not suit a file, so its hash stands for it."""
    page = f".page-{repair.page}" if repair.page > 1 else ""
    colony = f".colony-{hashlib.sha256(os.fsencode(repair.colony)).hexdigest()[:6]}" if repair.colony else ""
    return Path(f"{image}{page}{colony}.brwfit-{kind}.png")


def is_repair_file(path: Path) -> bool:
    """Return whether a file is named as those of repairs are. Such a file is no plate and no frame."""
    return bool(_OWN_FILE.fullmatch(path.name))


def read_repairs(image: Path) -> list[Repair]:
    """Return the repairs that are saved beside `image`, if there are any."""
    path = repairs_path(image)
    if not is_file(path):
        return []
    content = read_toml(path, FORMAT_VERSION)
    with naming(path):
        repairs = _Content.from_dict(content).repair
    return [
        repair.model_copy(update={name: path.parent / file for name, file in repair.paths().items()})
        for repair in repairs
    ]


def write_repairs(image: Path, repairs: Sequence[Repair]) -> None:
    """Replace the repairs beside `image`. Their paths are relative, so the folder can be moved."""
    path = repairs_path(image)
    entries = [
        repair.to_dict() | {name: relative_path(file, path.parent) for name, file in repair.paths().items()}
        for repair in repairs
        if not repair.is_empty
    ]
    if entries:
        write_toml(path, {"repair": entries}, FORMAT_VERSION)
    else:
        path.unlink(missing_ok=True)
