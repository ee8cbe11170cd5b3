"""A search from plan to winners."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import numpy as np

from brwfit.common.progress import Progress
from brwfit.common.versions import changed_since
from brwfit.data.catalogue import SYNTHETIC_NOTE
from brwfit.search.family import FamilySearch
from brwfit.search.pool import Pool
from brwfit.search.space import Space
from brwfit.study.database import Database
from brwfit.study.folder import StudyFolder
from brwfit.study.plan import Plan
from brwfit.study.recorder import Recorder
from brwfit.study.results import write_trials, write_winners
from brwfit.study.targets import keep_targets


@contextmanager
def opened(plan: Plan, pool: Pool, progress: Progress) -> Iterator[StudyFolder]:
    """Hold the plan's folder, begun or checked against the plan."""
    folder, settings = plan.folder, plan.settings
    with folder.held():
        if folder.is_study:
            folder.check_same(settings, plan.sources)
            if changes := changed_since(folder.provenance["versions"]):
                progress.warn(f"since this study began, {'; '.join(changes)}, so it may not reproduce exactly")
            trials = {family: max(count, folder.settings.trials[family]) for family, count in settings.trials.items()}
            folder.write_settings(folder.settings.model_copy(update={"trials": trials}))
        progress.note(f"Study folder: {folder.path}")
        progress.start("Measuring (the first run also compiles)", 0)
        spaces = [Space.of(settings.entries(family)) for family in settings.models]
        pool.compile_simulator([space.params(space.values(np.full(len(space.names), 0.5))) for space in spaces])
        if not folder.is_study:
            keep_targets(folder, plan.found, settings.frame, progress)
            folder.begin(settings, plan.sources or [])
        for row in (row for row in folder.targets if row.synthetic):
            progress.note(f"{row.name} {SYNTHETIC_NOTE}")
        yield folder


def run_search(
    folder: StudyFolder, pool: Pool, progress: Progress, database: Database | None = None, deadline: float | None = None
) -> dict[str, Any]:
    """Run the trials that are missing, write the results, and return the search's part of the summary."""
    settings, recorder = folder.settings, Recorder(folder, database)
    searches = [
        FamilySearch(family, folder.space(family), settings, folder.yardstick, recorder.stored(family))
        for family in settings.models
    ]
    wanted = {search.family: settings.trials_of(search.family) for search in searches}
    if done := sum(len(search.trials) for search in searches):
        progress.note(f"Going on from {done} stored trials.")
    progress.start("Searching", sum(wanted.values()), done)
    while unfinished := [search for search in searches if len(search.trials) < wanted[search.family]]:
        # The family that is furthest behind goes next, so a search that is cut short has tried both.
        search = min(unfinished, key=lambda search: len(search.trials) / wanted[search.family])
        if search.trials and deadline is not None and time.monotonic() > deadline:
            break
        started = datetime.now()
        trials = search.next_batch(pool, wanted[search.family])
        recorder.record(search, trials, started)
        progress.advance(len(trials), f"best distance {min(recorder.best.values()):.3f}")
    write_trials(folder, searches)
    progress.start("Running the finalists again", len(searches))
    winners = {}
    for search in searches:
        winners[search.family] = search.winner(pool)
        progress.advance(1)
    return write_winners(folder, searches, winners)
