"""Each finished batch goes to the journal, with what the dashboard shows, and to the database if there is one."""

import math
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageDraw

from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.search.model_search import ModelSearch
from brwfit.search.trials import Trial
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.file import repair
from brwfit.study.journal.labels import NOTE
from brwfit.study.journal.trials import Journal
from brwfit.study.outputs import distance_columns

if TYPE_CHECKING:
    from brwfit.study.journal.database import Database

_LABEL_GREY = 200


class Recorder:
    """This records a study's trials. The caller holds the folder.

    `best` has each model's least distance so far, and `preview` is the path of a picture of the best trial.
    """

    def __init__(self, folder: StudyFolder, database: "Database | None") -> None:
        repair(folder.journal)
        folder.artifacts.mkdir(exist_ok=True)
        self._folder = folder
        self._database = database
        self._journal = Journal(folder)
        self.best: dict[str, float] = {}
        self.preview: Path | None = None
        self._unshown: bytes | None = None
        for model in folder.settings.models:
            self._journal.describe(model, self._note(model))
            self.best[model] = min((trial.value or 0 for trial in self._journal.frozen(model)), default=math.inf)
            self._commit(model)

    def stored(self, model: str) -> list[Trial]:
        return self._journal.trials(model)

    def record(self, search: ModelSearch, trials: list[Trial], started: datetime) -> None:
        """Record a batch. If its best trial is the model's best so far, that one gets a picture."""
        best, picture = min(trials, key=lambda trial: trial.distance), None
        if best.distance < self.best[search.name]:
            self.best[search.name] = best.distance
            picture = self._picture(search, best)
        if picture and best.distance <= min(self.best.values()):
            self._unshown = picture
        for trial in trials:
            shown = distance_columns(search.objective, trial.runs)
            self._journal.add(search.name, search.space, trial, started, shown, picture if trial is best else None)
        self._commit(search.name)
        self._show()

    def _show(self) -> None:
        """Write the preview. Windows cannot replace a file that a viewer has open, so the next batch tries again."""
        if self._unshown:
            with suppress(OSError):
                write_atomic(self._folder.preview, self._unshown)
                self.preview, self._unshown = self._folder.preview, None

    def _commit(self, model: str) -> None:
        self._journal.commit()
        if self._database:
            name = f"{model}-{self._folder.provenance.fingerprint}"
            self._database.catch_up(name, self._journal.frozen(model), self._note(model))

    def _note(self, model: str) -> str:
        synthetic = " to a synthetic image" if any(target.synthetic for target in self._folder.targets) else ""
        score = self._folder.assay.score
        return NOTE.format(model=model, runs=self._folder.settings.runs, synthetic=synthetic, score=score)

    def _picture(self, search: ModelSearch, trial: Trial) -> bytes | None:
        """Draw the trial's first run, beside the first target."""
        task = search.task(trial.values, "trial", trial.number, 1)
        simulated = search.simulator.frame(task.values, task.seeds[0])
        if simulated is None:
            return None
        panels = {}
        target = self._folder.target_files.frame(0)
        if target is not None:
            panels["observed (synthetic)" if self._folder.targets[0].synthetic else "observed"] = target
        panels[f"simulated, trial {trial.number}"] = simulated
        image = Image.fromarray(np.hstack(list(panels.values())) * np.uint8(255))
        for place, label in enumerate(panels):
            ImageDraw.Draw(image).text((place * len(simulated) + 4, 2), label, fill=_LABEL_GREY)
        return png_bytes(np.asarray(image))
