"""This module carries out a plan: it begins or extends the study, runs its trials and chooses the winners."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from brwfit.assays.objective import Objective
from brwfit.assays.shape.observer import FrameObserver
from brwfit.common.errors import InputError
from brwfit.common.progress import Logged, Progress
from brwfit.common.versions import changed_since, versions
from brwfit.data.catalogue import synthetic_note
from brwfit.imaging import drawing
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import Simulator, Task
from brwfit.search.model_search import ModelSearch
from brwfit.search.noise import with_noise
from brwfit.search.runner import Runner
from brwfit.search.trials import Winner
from brwfit.search.turns import Job, in_turns
from brwfit.search.workers.pool import Pool
from brwfit.study.journal.recorder import Recorder
from brwfit.study.outputs import trials_written, write_trials, write_winners
from brwfit.study.parameters import emulator_for, space_of
from brwfit.study.plan import Plan
from brwfit.study.provenance import ModelRecord, Provenance, deciding, model_checksum
from brwfit.study.study import Study

if TYPE_CHECKING:
    from brwfit.study.journal.database import Database


@contextmanager
def opened(plan: Plan, pool: Pool, progress: Logged) -> Iterator[Study]:
    """Hold the plan's folder, and begin a study in it or extend the one that is there."""
    folder, settings = plan.folder, plan.settings
    bare = FrameObserver(settings.frame)
    middles = [Task(Simulator(model, bare), space_of(settings, model).samples()[0], ()) for model in plan.models]
    with folder.held():
        if folder.is_study:
            _extend(plan, progress)
        progress.note(f"Study folder: {folder.path}")
        pool.warm_up(middles)
        if not folder.is_study:
            _begin(plan, pool, progress)
        drawing.warm_up()  # While a worker compiles the models.
        for target in folder.targets:
            if target.synthetic:
                progress.note(synthetic_note(target.name))
        yield Study(folder, plan.supplied, replays=False)  # The plan has replayed what was stored.


def _extend(plan: Plan, progress: Progress) -> None:
    folder = plan.folder
    folder.check_same(plan.settings, plan.sources)  # Again, for a study that began while this one was planned.
    if changes := changed_since(folder.provenance.versions):
        progress.warn(f"since this study began, {'; '.join(changes)}, so it may not reproduce exactly")
    written = trials_written(folder)
    trials = {
        name: max(count, folder.settings.trials[name], written[name]) for name, count in plan.settings.trials.items()
    }
    forecast = plan.settings.forecast or folder.settings.forecast
    folder.write_settings(folder.settings.model_copy(update={"trials": trials, "forecast": forecast}))


def _begin(plan: Plan, pool: Pool, progress: Logged) -> None:
    folder, settings = plan.folder, plan.settings
    folder.mark_beginning()
    own = plan.supplied.observables
    assert plan.preparation is not None
    measured = plan.preparation.measure()
    plan.preparation.save(measured, folder.target_files)
    assay = folder.assay_of(settings, ObservableSet(measured.fitted))
    observables, targets = assay.observables, assay.target_rows()
    if any(record.typical is None for record in observables.records):  # An observer of series is slow to make.
        observer = assay.observer(own)
        runners = [
            Runner(Simulator(each.within(settings.max_nodes), observer), settings.seed, pool) for each in plan.models
        ]
        spaces = [space_of(settings, model) for model in plan.models]
        observables = with_noise(observables, targets, list(zip(runners, spaces, strict=True)))
    Objective.of(targets, settings.observables, observables)  # Refuses weights that leave nothing to fit.
    records = {}
    for model in plan.models:
        timed, set_up = plan.timed_spaces.get(model.name), plan.set_ups.get(model.name)
        record = ModelRecord.of(model, settings.parameters[model.name], model_checksum(model), timed, set_up)
        records[model.name] = record.searched_with(emulator_for(settings, model))
    provenance = Provenance(
        versions=versions(),
        sources=plan.sources or [],
        settings=deciding(settings),
        models=records,
        observables=observables.records,
        warnings=tuple(progress.warnings),
    )
    folder.begin(settings, provenance)


def run_search(
    study: Study,
    pool: Pool,
    progress: Progress,
    database: "Database | None" = None,
    deadline: float | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> list[tuple[ModelSearch, Winner]]:
    """Run the trials that are missing, and write them and the winners to the folder.

    `meanwhile` is called once, while the workers grow the fresh runs.
    """
    folder = study.folder
    recorder = Recorder(folder, database)
    searches = [study.search(name, pool, recorder.stored(name)) for name in folder.settings.models]
    _run_trials(searches, folder.settings.trials, recorder, progress, deadline)
    written = trials_written(folder)
    for search in searches:
        if len(search.trials) < written[search.name]:
            raise InputError(
                f"the results in {folder.path} are of {written[search.name]} trials of '{search.name}' and its journal "
                f"has only {len(search.trials)}, so they are kept; run this again without --timeout"
            )
    write_trials(folder, searches)
    progress.start("Running the finalists again", len(searches))
    chosen = in_turns(search.best_finalist() for search in searches)
    scoring = [search.scored(trial) for search, trial in zip(searches, chosen, strict=True)]
    fits = list(zip(searches, in_turns(scoring, meanwhile), strict=True))
    progress.advance(len(searches))
    write_winners(folder, searches, {search.name: winner for search, winner in fits})
    return fits


def _run_trials(
    searches: list[ModelSearch],
    wanted: dict[str, int],
    recorder: Recorder,
    progress: Progress,
    deadline: float | None,
) -> None:
    done = sum(len(search.trials) for search in searches)
    if done:
        progress.note(f"Going on from {done} stored trials.")
    progress.start("Searching", sum(wanted.values()), done)

    def start(search: ModelSearch) -> None:
        if deadline is None or time.monotonic() <= deadline:
            search.start_batches(wanted[search.name])
        elif not search.trials:  # A search that is cut short has still tried every model.
            search.start_batches(min(wanted[search.name], search.settings.batch))

    def run(search: ModelSearch) -> Job[None]:
        start(search)
        while search.is_running:
            started = datetime.now()
            yield
            trials, had_picture = search.finish_batch(), recorder.preview
            start(search)  # The workers go on while this batch is recorded.
            recorder.record(search, trials, started)
            if recorder.preview and not had_picture:
                progress.note(f"The best trial so far: {recorder.preview}")
            progress.advance(len(trials), f"best distance {min(recorder.best.values()):.3f}")

    in_turns(map(run, searches))
