"""The bundled targets.

brwfit ships one synthetic stand-in image, and tables that were measured from openly licensed colonies. The images
behind a table are downloaded only on request.
"""

import logging
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

from brwfit.common.errors import InputError, suggestion
from brwfit.common.files import read_toml

FORMAT_VERSION = 1
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package; a checkout has it alongside.
BUNDLED = _PACKAGE / "_targets" if (_PACKAGE / "_targets").is_dir() else _PACKAGE.parent / "targets"
STAND_IN = "colony_fig3a.png"
_STAND_IN_NOTE = (
    "is a synthetic stand-in grown by reaction-diffusion, not a photograph. To fit the real one (Fig. 3a of the "
    f"review that Ajax et al. cite), save it as {STAND_IN} in the folder you run from."
)


def synthetic_note(name: str) -> str:
    """Return the sentence that labels a synthetic target."""
    return f"{name} {_STAND_IN_NOTE}" if name == STAND_IN else f"{name} is synthetic, not a photograph."


@dataclass(frozen=True)
class ReplicateSet:
    """A set holds the published colonies of one condition: their bundled table, and where to fetch their images."""

    name: str
    organism: str
    credit: str
    licence: str
    origin: str
    files: list[dict[str, str]]  # Each has the name to save under, the path at the origin, and the sha256.
    colonies: int

    @property
    def table(self) -> Path:
        return BUNDLED / f"{self.name}.csv"


def catalogue() -> dict[str, ReplicateSet]:
    """Read the bundled replicate sets, by name."""
    sets = read_toml(BUNDLED / "catalogue.toml", FORMAT_VERSION)
    return {name: ReplicateSet(name, **entry) for name, entry in sets.items()}


def replicate_set(name: str) -> ReplicateSet:
    sets = catalogue()
    if name not in sets:
        raise InputError(f"there is no replicate set '{name}'; {suggestion(name, sets)}")
    return sets[name]


def image_path(name: str | Path) -> Path:
    """Return the path itself, except that the stand-in's name finds the stand-in where the user has no such file."""
    path = Path(name).expanduser()
    return BUNDLED / STAND_IN if str(name) == STAND_IN and not path.exists() else path


def fetch(replicates: ReplicateSet, folder: Path, mirror: str | None = None) -> Iterator[Path]:
    """Get each file that is not in `folder` yet, and check every sum.

    `mirror` is a copy of the set's repository: an http(s) URL, a file URL or a folder.
    """
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    origin = _origin(mirror) if mirror else replicates.origin
    for file in replicates.files:
        path = folder / file["name"]
        if not path.exists():
            _retrieve(origin, file, path)
        elif pooch.file_hash(str(path)) != file["sha256"]:
            raise InputError(f"{path} exists and is not the published file; move it, or choose another --out")
        yield path


def _origin(mirror: str) -> str | Path:
    """Return the mirror as a web address or a folder."""
    if re.match(r"https?://[^/]", mirror, re.IGNORECASE):
        return mirror
    is_file_url = mirror.lower().startswith("file:")
    folder = Path(url2pathname(urlsplit(mirror).path) if is_file_url else mirror).expanduser()
    if not folder.is_dir():
        raise InputError(f"--mirror {mirror} is neither a folder nor a web address; start an address with https://")
    return folder


def _retrieve(origin: str | Path, file: dict[str, str], path: Path) -> None:
    import pooch

    if isinstance(origin, Path):
        source, downloader = str(origin / file["path"]), _copy
    else:
        source, downloader = f"{origin.rstrip('/')}/{quote(file['path'])}", _download
    try:
        pooch.retrieve(source, f"sha256:{file['sha256']}", fname=path.name, path=path.parent, downloader=downloader)
    except InputError:
        raise
    except ValueError:  # The downloaders have reported every other cause.
        raise InputError(f"{source} does not match its published checksum; try again, or another --mirror") from None


def _copy(source: str, destination: str, _pooch: object, /) -> None:
    if not Path(source).is_file():
        raise InputError(f"{source} is not in the mirror; give --mirror the top folder of the set's repository")
    shutil.copyfile(source, destination)


def _download(url: str, destination: str, _pooch: object, /) -> None:
    import pooch

    try:
        pooch.HTTPDownloader()(url, destination, None)
    except ValueError:
        raise InputError(f"{url} is not a valid address; check --mirror") from None
    except OSError as error:
        cause = getattr(getattr(error, "response", None), "reason", None) or type(error).__name__
        raise InputError(f"cannot download {url} ({cause}); check the connection and run this again") from None
