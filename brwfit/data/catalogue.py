"""The bundled targets: the stand-in image, and tables measured from openly licensed colonies."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from brwfit.common.errors import InputError, suggestion
from brwfit.common.files import read_toml

FORMAT_VERSION = 1
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package; a checkout has it alongside.
BUNDLED = _PACKAGE / "_targets" if (_PACKAGE / "_targets").is_dir() else _PACKAGE.parent / "targets"
STAND_IN = "colony_fig3a.png"
SYNTHETIC_NOTE = (
    "is a synthetic stand-in grown by reaction-diffusion, not a photograph. To fit the real one (Fig. 3a of the "
    f"review that Ajax et al. cite), save it as {STAND_IN} in the folder you run from."
)


@dataclass(frozen=True)
class ReplicateSet:
    name: str
    organism: str
    credit: str
    licence: str
    origin: str
    files: list[dict[str, str]]  # Each has the name to save under, the path at the origin, and the sha256.

    @property
    def table(self) -> Path:
        return BUNDLED / f"{self.name}.csv"


def catalogue() -> dict[str, ReplicateSet]:
    sets = read_toml(BUNDLED / "catalogue.toml", FORMAT_VERSION)
    return {name: ReplicateSet(name, **entry) for name, entry in sets.items()}


def replicate_set(name: str) -> ReplicateSet:
    sets = catalogue()
    if name not in sets:
        raise InputError(f"there is no replicate set '{name}'; {suggestion(name, sets)}")
    return sets[name]


def image_path(name: str | Path) -> Path:
    """The path itself, except that the stand-in's name finds the stand-in where the user has no such file."""
    path = Path(name).expanduser()
    return BUNDLED / STAND_IN if str(name) == STAND_IN and not path.exists() else path


def fetch(replicates: ReplicateSet, folder: Path, origin: str | None = None) -> Iterator[Path]:
    """Download each file that is not there yet, and check every sum."""
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    for file in replicates.files:
        path, url = (folder / file["name"], f"{(origin or replicates.origin).rstrip('/')}/{quote(file['path'])}")
        if path.exists() and pooch.file_hash(str(path)) != file["sha256"]:
            raise InputError(f"{path} exists and is not the published file; move it, or choose another --out")
        try:
            pooch.retrieve(url, f"sha256:{file['sha256']}", fname=path.name, path=path.parent)
        except ValueError:
            raise InputError(f"{url} does not match its published checksum; try again, or another --mirror") from None
        except OSError as error:
            cause = getattr(getattr(error, "response", None), "reason", None) or type(error).__name__
            raise InputError(f"cannot download {url} ({cause}); check the connection and run this again") from None
        yield path
