"""The study folder: where each thing is kept, who may write, and whether a search may go on in it."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.files import read_json, read_toml, write_json, write_toml
from brwfit.common.png import read_own_mask
from brwfit.common.settings import flatten
from brwfit.common.shell import command
from brwfit.common.versions import versions
from brwfit.data.table import TableRow, read_table
from brwfit.observables.distance import Yardstick
from brwfit.observables.fitting import LABELS, OBSERVABLES_VERSION, comparable
from brwfit.search.settings import FORMAT_VERSION, StudySettings
from brwfit.search.space import Space

_LOCK = ".lock"
_NEW_OUT = "use a new --out, or repeat the earlier"


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.study_file, self.provenance_file = path / "study.toml", path / "provenance.json"
        self.journal, self.artifacts = path / "journal.log", path / "artifacts"
        self.measurements = path / "targets" / "measurements.csv"
        self.trials_file, self.summary_file = path / "trials.csv", path / "summary.json"
        self.report = path / "report.html"

    @classmethod
    def existing(cls, path: Path) -> "StudyFolder":
        folder = cls(path)
        if not folder.is_study:
            raise InputError(f"{path} is not a study folder; give the folder that brwfit search wrote")
        return folder

    @property
    def is_study(self) -> bool:
        return self.provenance_file.is_file() and self.study_file.is_file()

    def best_file(self, family: str | None = None) -> Path:
        return self.path / (f"best-{family}.toml" if family else "best.toml")

    def fresh_file(self, family: str) -> Path:
        return self.path / f"fresh-{family}.csv"

    def target_file(self, index: int, kind: str) -> Path:
        return self.path / "targets" / f"{index:03}.{kind}"

    @cached_property
    def settings(self) -> StudySettings:
        try:
            return StudySettings.from_dict(read_toml(self.study_file, FORMAT_VERSION))
        except InputError as error:
            raise InputError(
                str(error) if str(self.study_file) in str(error) else f"{self.study_file}: {error}"
            ) from None

    @cached_property
    def provenance(self) -> dict[str, Any]:
        provenance = read_json(self.provenance_file, FORMAT_VERSION)
        if provenance.get("observables_version") != OBSERVABLES_VERSION:
            raise InputError(f"{self.path} was measured with another version of the observables; upgrade brwfit")
        return provenance

    @cached_property
    def targets(self) -> list[TableRow]:
        return read_table(self.measurements, self.settings.frame)

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick.of(comparable(np.array([row.in_frame for row in self.targets])), self.settings.observables)

    def space(self, family: str) -> Space:
        return Space.of(self.settings.entries(family))

    def target_frame(self, index: int) -> Mask | None:
        """None for a target that came as a row of a table."""
        path = self.target_file(index, "frame.png")
        return read_own_mask(path) if path.exists() else None

    def summary(self) -> dict[str, Any]:
        if not self.summary_file.exists():
            resume = command("brwfit", "search", "--out", self.path)
            raise InputError(f"the search in {self.path} has not finished; go on with: {resume}")
        return read_json(self.summary_file, FORMAT_VERSION)

    def fresh_runs(self, family: str) -> Array:
        return np.loadtxt(self.fresh_file(family), delimiter=",", skiprows=1, ndmin=2).reshape(-1, len(LABELS))

    def check_vacant(self) -> None:
        """A new study may start only where it would replace nothing but its own unfinished beginning."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out a new or empty folder")
        names = {entry.name for entry in self.path.iterdir()} - {".DS_Store"} if self.path.exists() else set()
        beginning = {_LOCK, "targets", "provenance.json", ".provenance.json.partial", ".study.toml.partial"}
        if names and not (_LOCK in names and names <= beginning):
            raise InputError(f"{self.path} holds other files, and is no study; give --out a new or empty folder")

    @contextmanager
    def held(self) -> Iterator[None]:
        """The system releases this lock when its process dies, so it is never stale."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / _LOCK)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.path} is in use by another brwfit; wait for it, or use another folder") from None
        try:
            yield
        finally:
            lock.release()

    def begin(self, settings: StudySettings, sources: list[dict[str, Any]]) -> None:
        provenance = {"format_version": FORMAT_VERSION, "observables_version": OBSERVABLES_VERSION}
        provenance_and_origin = {**provenance, "versions": versions(), "sources": sources}
        write_json(self.provenance_file, {**provenance_and_origin, "settings": _deciding(settings)})
        self.write_settings(settings)  # Last: with this file, the folder is a study.

    def write_settings(self, settings: StudySettings) -> None:
        write_toml(self.study_file, settings.to_dict(), FORMAT_VERSION)
        self.settings = settings

    def check_same(self, settings: StudySettings, sources: list[dict[str, Any]] | None) -> None:
        """Refuse to mix trials of other settings or targets with those stored. More trials are welcome."""
        was, now = self.provenance["settings"], _deciding(settings)
        for name in dict.fromkeys([*was, *now]):
            if was.get(name) != now.get(name):
                change = f"{name} = {was.get(name, 'unset')}, not {now.get(name, 'unset')}"
                raise InputError(f"{self.path} holds a study with {change}; {_NEW_OUT} settings")
        before = self.provenance["sources"]
        if sources is not None and len(sources) != len(before):
            raise InputError(f"{self.path} holds a study of {len(before)} targets, not {len(sources)}; {_NEW_OUT} ones")
        for old, new in zip(before, sources or before, strict=True):
            if old["sha256"] != new["sha256"]:
                difference = f"the target {old['name']}, and this {new['name']} has another checksum"
                raise InputError(f"{self.path} holds a study of {difference}; {_NEW_OUT} targets")
            if old["digitize"] != new["digitize"]:
                difference = f"{old['name']} digitized with {old['digitize']}, not {new['digitize']}"
                raise InputError(f"{self.path} holds a study of the target {difference}; {_NEW_OUT} options")

    @property
    def fingerprint(self) -> str:
        return _fingerprint(self.provenance["settings"], self.provenance["sources"])


def default_path(settings: StudySettings, sources: list[dict[str, Any]]) -> Path:
    """The same command finds the same folder, and any other gets its own."""
    stem = re.sub(r"[^\w-]+", "-", Path(sources[0]["name"]).stem).strip("-")[:40] or "study"
    return Path("results", f"{stem}-{_fingerprint(_deciding(settings), sources)}")


def _deciding(settings: StudySettings) -> dict[str, Any]:
    chosen = {
        name: value for name, value in settings.to_dict().items() if name not in ("targets", "trials", "digitize")
    }
    return flatten(chosen)


def _fingerprint(settings: dict[str, Any], sources: list[dict[str, Any]]) -> str:
    text = json.dumps([settings, [(source["sha256"], source["digitize"]) for source in sources]], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:6]
