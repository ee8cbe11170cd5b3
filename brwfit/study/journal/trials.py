"""Trials are recorded in an Optuna journal with one study for each model, which is written a batch at a time."""

import tempfile
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import optuna
from optuna.artifacts import FileSystemArtifactStore, upload_artifact
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
)
from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from brwfit.common.arrays import from_text, to_text
from brwfit.search.space import Space
from brwfit.search.trials import Trial
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.file import Operation, Record, append_records, read_records, restoring
from brwfit.study.journal.labels import label_study

_RUNS, _POINT, _SAMPLER = "brwfit:runs", "brwfit:point", "brwfit:sampler"
_RUNS_DTYPE = "<f4"


class _BufferedBackend(BaseJournalBackend):
    """This buffers records, since Optuna would lock, write, sync and reread the file for every operation."""

    def __init__(self, path: Path, stored: list[Record]) -> None:
        self._path = path
        self._unread = stored
        self._unwritten: list[Record] = []

    def read_logs(self, log_number_from: int) -> Iterable[Record]:
        while self._unread:  # The storage reads each record once, in order.
            unread, self._unread = self._unread, []
            yield from unread

    def append_logs(self, logs: list[Record]) -> None:
        self._unread += logs
        self._unwritten += logs

    def flush(self) -> None:
        if self._unwritten:
            append_records(self._path, self._unwritten)
            self._unwritten = []


class Journal:
    """This holds a study's trials. Nothing reaches the disk before `commit`, so it can be read during a search."""

    def __init__(self, folder: StudyFolder) -> None:
        self._folder = folder
        records, _ = read_records(folder.journal)
        self._backend = _BufferedBackend(folder.journal, list(records))
        for name, table in folder.settings.parameters.items():
            free = [parameter for parameter, entry in table.items() if isinstance(entry, Mapping)]
            lost = list(restoring(records, name, free))
            records += lost
            self._backend.append_logs(lost)
        self._storage = JournalStorage(self._backend)
        for name in folder.settings.models:
            if name not in optuna.get_all_study_names(self._storage):
                optuna.create_study(study_name=name, storage=self._storage, direction="minimize")
        self._studies = {
            name: optuna.load_study(study_name=name, storage=self._storage) for name in folder.settings.models
        }
        self._study_ids = {name: self._storage.get_study_id_from_name(name) for name in folder.settings.models}
        self._distributions: dict[str, tuple[dict[str, BaseDistribution], dict[str, str]]] = {}

    def describe(self, model: str, note: str) -> None:
        label_study(self._studies[model], self._storage, note)

    def study(self, model: str) -> optuna.Study:
        return self._studies[model]

    def frozen(self, model: str) -> list[FrozenTrial]:
        """Return the trials that brwfit ran, as Optuna holds them. Any that another program added are passed over."""
        return [trial for trial in self._studies[model].get_trials(deepcopy=False) if _RUNS in trial.system_attrs]

    def trials(self, model: str) -> list[Trial]:
        trials = []
        for number, frozen in enumerate(self.frozen(model)):
            assert frozen.value is not None
            stored = frozen.system_attrs
            runs = from_text(stored[_RUNS], _RUNS_DTYPE).reshape(-1, len(self._folder.observables))
            point = from_text(stored[_POINT]) if _POINT in stored else None
            trials.append(Trial(number, frozen.params, runs, frozen.value, point, stored.get(_SAMPLER)))
        return trials

    def add(
        self,
        model: str,
        space: Space,
        trial: Trial,
        started: datetime,
        shown: Mapping[str, float],
        picture: bytes | None,
    ) -> None:
        """Add a finished trial. `shown` and `picture` are for the dashboard."""
        assert trial.point is not None
        hidden: dict[str, Any] = {_RUNS: to_text(trial.runs, _RUNS_DTYPE), _POINT: to_text(trial.point)}
        if trial.sampler_state:
            hidden[_SAMPLER] = trial.sampler_state
        if model not in self._distributions:
            found = {name: _distribution(space, name) for name in space.names}
            self._distributions[model] = found, {name: distribution_to_json(each) for name, each in found.items()}
        distributions, as_json = self._distributions[model]
        # Optuna's add_trial writes this same record, but parses it again at once, which costs more than the sampler.
        record = {
            "op_code": Operation.CREATE_TRIAL,
            "worker_id": "brwfit",
            "study_id": self._study_ids[model],
            "datetime_start": _in_utc(started),
            "state": TrialState.COMPLETE,
            "value": trial.distance,
            "values": None,
            "datetime_complete": _in_utc(datetime.now()),
            "distributions": as_json,
            "params": {name: distributions[name].to_internal_repr(value) for name, value in trial.values.items()},
            "user_attrs": dict(shown),
            "system_attrs": hidden | (self._upload(picture) if picture else {}),
            "intermediate_values": {},
        }
        self._backend.append_logs([record])

    def commit(self) -> None:
        self._backend.flush()

    def _upload(self, picture: bytes) -> dict[str, Any]:
        """Store a picture, and return the attributes that attach it to a trial.

        Optuna attaches files only to running trials, so a scratch trial takes it and hands over the record.
        """
        scratch = optuna.create_study(sampler=optuna.samplers.RandomSampler())
        store = FileSystemArtifactStore(self._folder.artifacts)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "target-and-fit.png")
            path.write_bytes(picture)
            upload_artifact(artifact_store=store, file_path=str(path), study_or_trial=scratch.ask())
        return scratch.trials[0].system_attrs


def _in_utc(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="microseconds")


def _distribution(space: Space, name: str) -> BaseDistribution:
    if name in space.choices:
        return CategoricalDistribution(space.choices[name])
    span = space.ranges[name]
    if span.integer:
        return IntDistribution(int(span.low), int(span.high), log=span.log)
    return FloatDistribution(span.low, span.high, log=span.log)
