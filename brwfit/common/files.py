"""Reading text as people save it, and writing files that are whole or absent."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from brwfit.common.errors import InputError
from brwfit.common.text import decode, escaped, has_undecoded, unescaped
from brwfit.common.typed_toml import parse_toml

MAX_TEXT_BYTES = 64 * 2**20  # The size of the largest table or file of settings that is read.
_LONGEST_PARTIAL_BYTES = 100  # The longest name that a temporary file repeats. eCryptfs allows only 143 bytes.
# A spreadsheet may run a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
UNKNOWN_ENCODING = "is in an encoding that the file does not name; save the file as UTF-8"


def is_file(path: str | Path) -> bool:
    """Return whether a path is a file. Unlike `Path.is_file`, this does not raise for a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: str | Path) -> bool:
    """Return whether a path is a folder, without raising for a name that is too long."""
    return os.path.isdir(path)  # noqa: PTH112


def relative_path(file: Path, folder: Path) -> str:
    """Return the path by which a file in `folder` names `file`, so that both can be moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # Windows has no relative path to another drive.
        return str(file.resolve())


def read_bytes(path: Path) -> bytes:
    """Read a table or a file of settings, and refuse one that is over `MAX_TEXT_BYTES`."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is over {MAX_TEXT_BYTES >> 20} MB; check that it is the file you meant")
    return data


def read_text(path: Path) -> str:
    """Read a text file in any encoding that `decode` knows, and make its lines end in LF."""
    # Some programs add a second byte-order mark, or end the file with Ctrl-Z or zeros.
    text = decode(read_bytes(path)).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path} is not a text file; check that it is the file you meant, and save it as plain text")
    return re.sub(r"\r\r\n|\r\n?", "\n", text)


def read_toml(path: Path, format_version: int) -> dict[str, Any]:
    """Read a TOML file and drop its `format_version`, which may be absent but not newer than the one given."""

    def restored(value: str) -> str:
        if has_undecoded(value):
            raise InputError(f"{path}: {value!r:.60} {UNKNOWN_ENCODING}")
        return unescaped(value)

    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty; check that it was saved, or do without it")
    try:
        content = parse_toml(text)
    except InputError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    found = content.pop("format_version", format_version)
    check_format_version(path, int(found) if isinstance(found, str) and found.isdecimal() else found, format_version)
    return _map_strings(restored, content)


def read_json(path: Path, format_version: int) -> dict[str, Any]:
    """Read a JSON file that brwfit wrote. Its `format_version` is checked, and stays in the result."""
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not valid JSON: {error}; restore it from a copy") from None
    found = content.get("format_version") if isinstance(content, dict) else None
    check_format_version(path, found, format_version)
    return content


def check_format_version(path: Path, found: object, supported: int) -> None:
    """Refuse a version that is no whole number, or is newer than `supported`."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has no valid format_version; check that brwfit wrote this file")
    if found > supported:
        raise InputError(f"{path} has format {found} and this brwfit reads up to {supported}; upgrade brwfit")


def write_atomic(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the old file whole."""
    data = escaped(content).encode() if isinstance(content, str) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = _partial_file(path)
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _partial_file(path: Path) -> Path:
    """Return the temporary file for `path`. A long name leaves no room for an ending, so its hash stands for it."""
    name = os.fsencode(path.name)
    stem = path.name if len(name) <= _LONGEST_PARTIAL_BYTES else hashlib.sha256(name).hexdigest()[:32]
    return path.with_name(f".{stem}.partial")


def write_toml(path: Path, content: Mapping[str, Any], format_version: int) -> None:
    """Write `toml_text` atomically."""
    write_atomic(path, toml_text(content, format_version))


def toml_text(content: Mapping[str, Any], format_version: int) -> str:
    """Format content as valid TOML, from which `read_toml` restores even a name that is not UTF-8."""
    return tomli_w.dumps({"format_version": format_version, **_map_strings(escaped, content)})


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write JSON atomically. NaN and infinity raise a `ValueError`, as JSON has neither."""
    write_atomic(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Format rows as CSV in which no text cell can be taken for a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_guarded(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def unguarded(cell: str) -> str:
    """Remove the apostrophe that `csv_text` puts before a cell that looks like a formula."""
    return cell[1:] if cell.startswith("'") and cell.startswith(FORMULA_STARTS, 1) else cell


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _map_strings(change: Callable[[str], str], value: Any) -> Any:
    """Apply `change` to every string value in nested tables and lists."""
    if isinstance(value, Mapping):
        return {key: _map_strings(change, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_strings(change, item) for item in value]
    return change(value) if isinstance(value, str) else value
