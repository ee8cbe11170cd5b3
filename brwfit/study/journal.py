"""The record of trials: an Optuna journal with one study for each family, written a batch at a time."""

import base64
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.artifacts import FileSystemArtifactStore, upload_artifact
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import BaseJournalBackend, JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial

from brwfit.common.errors import InputError
from brwfit.observables.fitting import LABELS
from brwfit.search.family import Trial
from brwfit.search.space import Space, is_whole

_RUNS = "brwfit:runs"


class _BufferedJournal(BaseJournalBackend):
    """Optuna would lock, write, sync and read the file back for every operation."""

    def __init__(self, path: Path) -> None:
        self._path = path
        whole_lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        try:
            self._unread = [json.loads(line) for line in whole_lines]
        except ValueError:
            raise InputError(f"{path} is damaged; restore it from a copy, or search again with a new --out") from None
        self._unwritten: list[dict[str, Any]] = []

    def read_logs(self, log_number_from: int) -> Iterable[dict[str, Any]]:
        while self._unread:  # The storage reads each record once, in order.
            unread, self._unread = self._unread, []
            yield from unread

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._unread += logs
        self._unwritten += logs

    def flush(self) -> None:
        if self._unwritten:
            JournalFileBackend(str(self._path), JournalFileOpenLock(str(self._path))).append_logs(self._unwritten)
            self._unwritten = []


def repair(path: Path) -> None:
    """Remove what a kill can leave: a lock file and half a last line. Only the folder's holder may do this."""
    Path(f"{path}.lock").unlink(missing_ok=True)
    if path.exists() and not (content := path.read_bytes()).endswith(b"\n"):
        os.truncate(path, content.rfind(b"\n") + 1)


class Ledger:
    """Nothing reaches the disk before `commit`, so reading a ledger is safe while a search writes to it."""

    def __init__(self, path: Path, artifacts: Path) -> None:
        self._journal, self._artifacts = _BufferedJournal(path), artifacts
        self._storage = JournalStorage(self._journal)
        self._studies = {
            name: optuna.load_study(study_name=name, storage=self._storage)
            for name in optuna.get_all_study_names(self._storage)
        }

    def describe(self, family: str, note: str) -> None:
        from optuna_dashboard import get_note, save_note

        if family not in self._studies:
            self._studies[family] = optuna.create_study(study_name=family, storage=self._storage, direction="minimize")
        if not get_note(self._studies[family]):
            save_note(self._studies[family], note)

    def study(self, family: str) -> optuna.Study:
        return self._studies[family]

    def frozen(self, family: str) -> list[FrozenTrial]:
        return self._studies[family].get_trials(deepcopy=False) if family in self._studies else []

    def trials(self, family: str) -> list[Trial]:
        trials = []
        for frozen in self.frozen(family):
            if _RUNS not in frozen.system_attrs or frozen.value is None:
                raise InputError(f"trial {frozen.number} of '{family}' was not made by brwfit; use a new --out")
            runs = np.frombuffer(base64.b64decode(frozen.system_attrs[_RUNS]), "<f4").reshape(-1, len(LABELS))
            trials.append(Trial(frozen.number, frozen.params, runs, frozen.value))
        return trials

    def add(
        self,
        family: str,
        space: Space,
        trial: Trial,
        started: datetime,
        shown: Mapping[str, float],
        picture: bytes | None,
    ) -> None:
        hidden = {_RUNS: base64.b64encode(trial.runs.astype("<f4").tobytes()).decode()}
        frozen = FrozenTrial(
            number=-1,
            trial_id=-1,
            state=optuna.trial.TrialState.COMPLETE,
            value=trial.distance,
            datetime_start=started,
            datetime_complete=datetime.now(),
            params=trial.values,
            distributions={name: _distribution(space, name) for name in space.names},
            user_attrs=dict(shown),
            system_attrs=hidden | (self._upload(picture) if picture else {}),
            intermediate_values={},
        )
        self._studies[family].add_trial(frozen)

    def commit(self) -> None:
        self._journal.flush()

    def _upload(self, picture: bytes) -> dict[str, Any]:
        """Optuna attaches files only to running trials, so a scratch trial takes it and hands over the record."""
        scratch = optuna.create_study(sampler=optuna.samplers.RandomSampler())
        self._artifacts.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "target-and-fit.png")).write_bytes(picture)
            store = FileSystemArtifactStore(self._artifacts)
            upload_artifact(artifact_store=store, file_path=str(path), study_or_trial=scratch.ask())
        return scratch.trials[0].system_attrs


def _distribution(space: Space, name: str) -> BaseDistribution:
    if name in space.choices:
        return CategoricalDistribution(space.choices[name])
    span = space.ranges[name]
    if is_whole(name):
        return IntDistribution(int(span.low), int(span.high), log=span.log)
    return FloatDistribution(span.low, span.high, log=span.log)
