import os
import time
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.targets import Named
from brwfit.inference.analyses import add_verdicts
from brwfit.model.params import Params
from brwfit.model.presets import read_params
from brwfit.search.pool import Pool
from brwfit.study.database import Database
from brwfit.study.folder import StudyFolder
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search

if TYPE_CHECKING:
    import pandas as pd

PathName = str | os.PathLike[str]


class Fit:
    """A finished study. `Fit(folder)` opens one that was made earlier."""

    def __init__(self, folder: PathName) -> None:
        self._study = StudyFolder.existing(Path(folder))
        self.folder, self.report = self._study.path, self._study.report
        self.summary = self._study.summary()

    @property
    def model(self) -> str:
        """The family that fits best."""
        return self.summary["best_model"]

    @property
    def params(self) -> Params:
        return read_params(self._study.best_file())

    @property
    def distance(self) -> float:
        """The best family's score on fresh seeds."""
        return self.summary["models"][self.model]["distance"]

    @property
    def verdict(self) -> str:
        return self.summary["models"][self.model]["verdict"]["text"]

    @property
    def trials(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.read_csv(self._study.trials_file)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each family: its distance, its verdict and its fitted parameters."""
        import pandas as pd

        rows = {
            family: {"distance": model["distance"], "reproduces": model["verdict"]["reproduces"], **model["parameters"]}
            for family, model in self.summary["models"].items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    def __repr__(self) -> str:
        return f"Fit({str(self.folder)!r}, model={self.model!r}, distance={self.distance:.3f})"

    def _repr_html_(self) -> str:
        names = ", ".join(target["name"] + " (synthetic)" * target["synthetic"] for target in self.summary["targets"])
        heading = f"The {self.model} family fits {names} best, at distance {self.distance:.2f}."
        return f"<p><b>{escape(heading)}</b> {escape(self.verdict)}</p>{self.to_dataframe().T.to_html(na_rep='')}"


def fit(
    targets: Named | Iterable[Named] = (),
    *,
    out: PathName | None = None,
    config: PathName | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: str | None = None,
    storage: str | None = None,
    **settings: Any,
) -> Fit:
    """Search for the walk that grows colonies like the targets, and write a study folder with its report.

    `targets` are replicates: images, arrays, folders, measured tables or catalogue names. `settings` are those of
    a study file, such as `models`, `trials` and `seed`; the rest are as for `brwfit search`.
    """
    named = [targets] if isinstance(targets, str | os.PathLike | np.ndarray) else list(targets)
    paths = (Path(path) if path is not None else None for path in (out, config))
    return search(
        named, *paths, given=settings, pool=Pool(jobs, scheduler), timeout=timeout, storage=storage, progress=Progress()
    )


def search(
    targets: list[Named],
    out: Path | None = None,
    config: Path | None = None,
    *,
    given: dict[str, Any],
    pool: Pool,
    timeout: float | None,
    storage: str | None,
    progress: Progress,
) -> Fit:
    if timeout is not None and not timeout > 0:
        raise InputError(f"--timeout {timeout} is not valid; give a positive number of seconds")
    deadline = None if timeout is None else time.monotonic() + timeout
    plan = make_plan(targets, out, config, given, progress)
    database = Database(storage) if storage else None
    with pool, opened(plan, pool, progress) as folder:
        add_verdicts(folder, run_search(folder, pool, progress, database, deadline))
        progress.start("Writing the report", 0)
        from brwfit.report.page import write_report  # Not sooner: bad input should not wait for matplotlib.

        write_report(folder)
    return Fit(folder.path)
