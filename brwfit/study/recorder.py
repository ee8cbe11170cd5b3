"""Each finished batch goes to the journal, with what the dashboard shows, and to the database if there is one."""

import math
from datetime import datetime

import numpy as np
from PIL import Image, ImageDraw

from brwfit.common.png import png_bytes
from brwfit.search.family import FamilySearch, Trial
from brwfit.study.database import Database
from brwfit.study.folder import StudyFolder
from brwfit.study.journal import Ledger, repair
from brwfit.study.results import distances_by_family

NOTE = """\
# The {family} family, fitted by brwfit{synthetic}

**The score is a distance: lower is better.** A trial grows {runs} colonies and measures them as the targets were
measured. Each observable is divided by its noise, and each family of observables counts alike unless the study
weights them. The score is the mean distance from run to target, less half the mean distance from run to run, so
runs must have the targets' spread as well as their mean; with replicates, a wrong spread adds a penalty. A colony
that overgrows or never starts scores 30.

The attributes `distance.*` give the score by family of observables. Each trial that set a record has a picture
of one of its colonies beside the first target.

**The best trial is partly luck.** The fit in `best.toml` is chosen by running the finalists again, and its score
in `report.html` comes from fresh seeds. Only the ratios of the weights matter.
"""


class Recorder:
    """The caller holds the folder."""

    def __init__(self, folder: StudyFolder, database: Database | None) -> None:
        repair(folder.journal)
        self._folder, self._database = folder, database
        self._ledger = Ledger(folder.journal, folder.artifacts)
        self.best: dict[str, float] = {}
        folder.artifacts.mkdir(exist_ok=True)
        for family in folder.settings.models:
            self._ledger.describe(family, self._note(family))
            self.best[family] = min((trial.value or 0 for trial in self._ledger.frozen(family)), default=math.inf)
            self._commit(family)

    def stored(self, family: str) -> list[Trial]:
        return self._ledger.trials(family)

    def record(self, search: FamilySearch, trials: list[Trial], started: datetime) -> None:
        for trial in trials:
            is_record = trial.distance < self.best[search.family]
            self.best[search.family] = min(self.best[search.family], trial.distance)
            shown, picture = (
                distances_by_family(search.yardstick, trial),
                self._picture(search, trial) if is_record else None,
            )
            self._ledger.add(search.family, search.space, trial, started, shown, picture)
        self._commit(search.family)

    def _commit(self, family: str) -> None:
        self._ledger.commit()
        if self._database:
            name = f"{family}-{self._folder.fingerprint}"
            self._database.catch_up(name, self._ledger.frozen(family), self._note(family))

    def _note(self, family: str) -> str:
        synthetic = " to a synthetic image" if any(row.synthetic for row in self._folder.targets) else ""
        return NOTE.format(family=family, runs=self._folder.settings.runs, synthetic=synthetic)

    def _picture(self, search: FamilySearch, trial: Trial) -> bytes | None:
        task = search.task(trial.values, "trial", trial.number, 1)
        if (fit := task.frame(task.seeds[0])) is None:
            return None
        target = self._folder.target_frame(0)
        panels = (
            {} if target is None else {"synthetic target" if self._folder.targets[0].synthetic else "target": target}
        )
        panels[f"simulated, trial {trial.number}"] = fit
        image = Image.fromarray(np.hstack(list(panels.values())) * np.uint8(255))
        for place, label in enumerate(panels):
            ImageDraw.Draw(image).text((place * len(fit) + 4, 2), label, fill=200)
        return png_bytes(np.asarray(image))
