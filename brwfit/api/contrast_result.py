"""`Contrast` gives the results in a contrast's folder to Python."""

from pathlib import Path
from typing import TYPE_CHECKING

from brwfit.api.arguments import PathName
from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.model.interface import Model
from brwfit.observables.own import Given
from brwfit.report.contrast.tables import TABLES, table_rows
from brwfit.search.workers.cluster import Scheduler
from brwfit.search.workers.pool import Pool
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.contrast.reproduction import reproduce_contrast
from brwfit.study.reproduction import Reproduction
from brwfit.study.supplied import Supplied

if TYPE_CHECKING:
    import pandas as pd


class Contrast:
    """This is a finished contrast. `brwfit.contrast` returns one, and ``Contrast(folder)`` opens an earlier one.

    Parameters
    ----------
    folder : path
        The contrast's folder, which was the `out` of `contrast`.
    model, extra_observables : optional
        Your own code, as it was given to `contrast`. Only `reproduce` needs it.

    Attributes
    ----------
    folder, report : pathlib.Path
    reference : str
    results : dict
        For each other condition, its `q_value`, `p_value`, `differs`, `explanations`, `effects`, `growth` and more.
    summary : dict
        The content of summary.json.

    Examples
    --------
    >>> Contrast("results/mutants").results["mutant"].differs  # doctest: +SKIP
    ['branching.chance']
    """

    def __init__(
        self, folder: PathName, *, model: str | Model | None = None, extra_observables: Given | None = None
    ) -> None:
        self._folder = ContrastFolder(Path(folder).expanduser())
        self._supplied = Supplied.of(model, extra_observables)
        self._summary = self._folder.summary()
        self.folder = self._folder.path
        self.report = self._folder.report
        self.reference = self._summary.reference
        self.results = self._summary.contrasts
        self.summary = self._summary.model_dump(mode="json")

    def to_dataframe(self, table: str = "effects") -> "pd.DataFrame":
        """Return one of the contrast's tables.

        Parameters
        ----------
        table : {"effects", "tests", "parameters", "growth", "colonies", "overview", "planning"}
            The table of this name in the folder's tables/.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        if table not in TABLES:
            raise InputError(f"there is no table {table!r}; {suggestion(str(table), TABLES)}")
        return pd.DataFrame(table_rows(self._folder.record, self._summary)[table])

    def reproduce(self, *, jobs: int | None = None, scheduler: Scheduler | None = None) -> Reproduction:
        """Run the contrast again in a scratch folder, from the stored measurements, and compare the results.

        Parameters
        ----------
        jobs, scheduler : optional
            As for `fit`.

        Returns
        -------
        Reproduction
            With `identical`, `differences` and `likely_cause`.
        """
        with Pool(jobs, scheduler) as pool:
            return reproduce_contrast(self._folder, self._supplied, pool, Progress())

    def __repr__(self) -> str:
        found = ", ".join(f"{name!r}: p={c.p_value}, differs={c.differs}" for name, c in self.results.items())
        return f"Contrast({str(self.folder)!r}, reference={self.reference!r}, {found})"
