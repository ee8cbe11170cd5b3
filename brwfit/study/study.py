"""A `Study` joins a study folder to the code that running it needs."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from brwfit.assays.observer import Observer
from brwfit.common.errors import InputError
from brwfit.common.user_code.checksum import has_checksum
from brwfit.common.versions import changed_since
from brwfit.inference.analysis import FittedModel
from brwfit.inference.cues.results import Steering
from brwfit.inference.cues.stored import steering_in
from brwfit.model.built_in import built_in
from brwfit.model.interface import Model, listed
from brwfit.observables.own import OwnObservable
from brwfit.search.evaluate import Simulator
from brwfit.search.model_search import ModelSearch
from brwfit.search.runner import RunCache, Runner
from brwfit.search.space import Space
from brwfit.search.trials import Trial
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import NEW_OUT, StudyFolder
from brwfit.study.journal.trials import Journal
from brwfit.study.parameters import space_of
from brwfit.study.provenance import model_checksum
from brwfit.study.replay import changed_trial
from brwfit.study.supplied import Supplied


class Study:
    """A study checks the user's code against the folder's checksums before it runs.

    With `replays`, it must also give the stored results again for a few of the trials.
    """

    def __init__(self, folder: StudyFolder, supplied: Supplied | None = None, *, replays: bool = True) -> None:
        self._replays = replays
        self.folder = folder
        self.supplied = supplied or Supplied()
        self._simulators: dict[str, Simulator] = {}

    def model(self, name: str) -> Model:
        record = self.folder.provenance.models[name]
        if record.checksum and name not in self.supplied.models:
            raise InputError(
                f"{self.folder.path} fitted '{name}', a model whose code it does not store; "
                "give it with --model FILE.py:NAME, or in Python with models=[model]"
            )
        model = self.supplied.models.get(name) or built_in(name)
        if record.checksum and (change := record.changed_range(model)):
            raise InputError(f"{self.folder.path} holds a study in which {change}; {NEW_OUT} ranges")
        is_same = has_checksum(model.functions, record.checksum) if record.checksum else not model_checksum(model)
        if not is_same:
            raise InputError(f"{self.folder.path} holds a study of another version of '{name}'; {NEW_OUT} code")
        return model

    def simulator(self, name: str) -> Simulator:
        if name not in self._simulators:
            self._simulators[name] = Simulator(self.model(name).within(self.folder.settings.max_nodes), self.observer)
            if self._replays and (self.folder.provenance.models[name].checksum or self.observer.functions):
                self._replay(name)
        return self._simulators[name]

    def space(self, name: str) -> Space:
        space = space_of(self.folder.settings, self.simulator(name).model)
        return replace(space, start=self.folder.provenance.models[name].start or {})

    def runner(self, name: str, pool: Pool, cache: Path | None = None) -> Runner:
        """Return the runner of a model. It keeps its runs in the folder `cache`, if that is given."""
        kept = RunCache(cache, f"{self.folder.provenance.fingerprint} {name}") if cache else None
        return Runner(self.simulator(name), self.folder.settings.seed, pool, kept)

    def search(
        self, name: str, pool: Pool, stored: list[Trial] | None = None, cache: Path | None = None
    ) -> ModelSearch:
        folder, runner = self.folder, self.runner(name, pool, cache)
        method = folder.provenance.models[name].method
        return ModelSearch(runner, self.space(name), folder.settings, folder.objective, stored, method)

    def fitted(self, name: str, pool: Pool, cache: Path) -> FittedModel:
        """Read back a model's finished fit, for an analysis that keeps its runs in `cache`."""
        folder, result = self.folder, self.folder.summary().models[name]
        search = self.search(name, pool, Journal(folder).trials(name), cache)
        values = search.space.fixed | result.parameters
        return FittedModel(search, folder.assay, values, folder.fresh_runs(name), result.distance)

    @cached_property
    def observer(self) -> Observer:
        return self.folder.assay.observer(self._own_observables())

    @cached_property
    def steering(self) -> Steering | None:
        """What steers the targets' tips, if they have times."""
        return steering_in(self.folder.assay)

    def _replay(self, name: str) -> None:
        trial = changed_trial(self.search(name, Pool(1)), Journal(self.folder).trials(name))
        if trial is None:
            return
        del self._simulators[name]
        code = [name] if self.folder.provenance.models[name].checksum else []
        code += [observable.name for observable in self.supplied.observables]
        causes = ["a file or a value that your code reads has changed", *changed_since(self.folder.provenance.versions)]
        raise InputError(
            f"{self.folder.path} holds a study of another version of {' or '.join(map(repr, code))}: "
            f"trial {trial.number}, with {listed(trial.values):.200}, now gives other numbers, "
            f"perhaps because {', or '.join(causes)}; {NEW_OUT} code and data"
        )

    def _own_observables(self) -> tuple[OwnObservable, ...]:
        path = self.folder.path
        given = {observable.name: observable for observable in self.supplied.observables}
        recorded = {record.name: record for record in self.folder.provenance.observables if record.checksum}
        for name in given.keys() - recorded.keys():
            raise InputError(f"{path} holds a study without the observable '{name}'; {NEW_OUT} observables")
        for name, record in recorded.items():
            if name not in given:
                raise InputError(
                    f"{path} was fitted to '{name}', an observable whose code it does not store; "
                    "give it with --observable FILE.py:NAME, or in Python with extra_observables=[function]"
                )
            if not has_checksum([given[name].function], record.checksum):
                raise InputError(f"{path} holds a study with another version of '{name}'; {NEW_OUT} code")
        return tuple(given[name] for name in recorded)
