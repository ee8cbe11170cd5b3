"""`Fit` gives the results in a study's folder to Python, and adds analyses to them."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brwfit.api.analysing import analyse
from brwfit.api.arguments import PathName, whole_number
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.inference.ablation import Ablate, Comparison
from brwfit.inference.analysis import Analysis, Found
from brwfit.inference.budgets import COMPARE_REPEATS
from brwfit.inference.growth import GrowthEstimate
from brwfit.inference.posterior.intervals import Posterior, SamplePosterior
from brwfit.inference.simplify import Simplification, Simplify
from brwfit.model.interface import Grown, Model
from brwfit.model.params import FAMILIES, Params
from brwfit.model.presets import read_params
from brwfit.observables.own import Given
from brwfit.search.workers.cluster import Scheduler
from brwfit.search.workers.pool import Pool
from brwfit.study import settings
from brwfit.study.analyses import chosen_model
from brwfit.study.folder import StudyFolder
from brwfit.study.reproduction import Reproduction, reproduce
from brwfit.study.results import ModelResult
from brwfit.study.study import Study
from brwfit.study.supplied import GivenModels, Supplied

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Fit:
    """This is a finished study. `brwfit.fit` returns one, and ``Fit(folder)`` opens one that was made earlier.

    Parameters
    ----------
    folder : path
        The study folder, which was the `out` of `fit`.
    models, extra_observables : optional
        Your own models and observables, as they were given to `fit`. A folder holds no code, so the methods that
        grow colonies need them again. Reading the results does not.

    Attributes
    ----------
    folder, report : pathlib.Path
    summary : dict
        The content of summary.json. `results` has the same as typed objects.

    Examples
    --------
    >>> fit = Fit("results/wild-type")  # doctest: +SKIP
    >>> fit.posterior().intervals["branching.chance"]  # doctest: +SKIP
    """

    def __init__(
        self, folder: PathName, *, models: GivenModels | None = None, extra_observables: Given | None = None
    ) -> None:
        self._folder = StudyFolder.existing(Path(folder).expanduser())
        self._supplied = Supplied.of(models, extra_observables)
        self.folder = self._folder.path
        self.report = self._folder.report
        self._read_summary()

    @classmethod
    def of(cls, study: Study) -> "Fit":
        """Open a study's results, and keep the user's code that the study was given.

        Parameters
        ----------
        study : Study
            A finished study, as a search holds it. To open a folder, call ``Fit(folder)``.

        Returns
        -------
        Fit
        """
        fit = cls(study.folder.path)
        fit._supplied = study.supplied
        return fit

    @property
    def results(self) -> dict[str, ModelResult]:
        """Return each model's result, from the best fit to the worst."""
        return {name: self._summary.models[name] for name in self._summary.ranking}

    @property
    def model(self) -> str:
        """Return the name of the model that fits best."""
        return self._summary.best_model

    @property
    def params(self) -> Params | dict[str, Any]:
        """Return the best model's parameters: `Params` for the paper's and the colony model, and else a dict."""
        if self.model in FAMILIES and not self._folder.provenance.models[self.model].checksum:
            return read_params(self._folder.best_file())
        return self._values(self.model)

    @property
    def distance(self) -> float:
        """Return the best model's distance from the observed colonies, on new runs."""
        return self.results[self.model].distance

    @property
    def verdict(self) -> str:
        """Return whether the best model reproduces the observed colonies, in words."""
        return self.results[self.model].verdict.text

    @property
    def growth(self) -> dict[str, GrowthEstimate]:
        """Return the observed colonies' growth rules by name, each with `value`, `low`, `high` and `unit`.

        A study without times has none.
        """
        return self.results[self.model].growth

    @property
    def trials(self) -> "pd.DataFrame":
        """Return a row for each trial, as in trials.csv."""
        import pandas as pd

        return pd.read_csv(self._folder.trials_file)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each model: its distance, its verdict and its fitted parameters."""
        import pandas as pd

        rows = {
            name: {"distance": model.distance, "reproduces": model.verdict.reproduces, **model.parameters}
            for name, model in self._summary.models.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    def simulate(self, seed: int = 0, model: str | Model | None = None) -> Grown:
        """Grow one colony from a model's fitted parameters.

        Parameters
        ----------
        seed : int
            The seed of the run's random numbers.
        model : str or Model, optional
            By default the one that fits best.

        Returns
        -------
        Colony or ndarray of bool
            Whichever the model gives.
        """
        study = self._study(model)
        name = chosen_model(self._folder, next(iter(study.supplied.names), None))
        grown = study.model(name).run(self._values(name), whole_number("seed", seed, settings.SEEDS))
        if grown is None:
            raise InputError(f"the run with seed {seed} overgrew or never started; try another seed")
        return grown

    def posterior(
        self,
        model: str | Model | None = None,
        *,
        simulations: int | None = None,
        seed: int | None = None,
        jobs: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> Posterior:
        """Give each parameter a 90% interval, and say which are determined. The folder and report keep it.

        Parameters
        ----------
        model : str or Model, optional
            By default the one that fits best.
        simulations : int, optional
            Colonies to grow: by default 480 for each free parameter, from 960 to 4,800, or to 1,200 for a series.
            A repeated call reads them back.
        seed : int, optional
            By default the study's.
        jobs, scheduler : optional
            As for `fit`.

        Returns
        -------
        Posterior
            With `intervals`, `medians`, `constrained` (the determined ones), `trade_offs` and ``to_dataframe()``.
        """
        if simulations is not None:
            simulations = whole_number("simulations", simulations, settings.SIMULATIONS)
        return self._analyse(SamplePosterior(simulations, self._seed(seed)), model, Pool(jobs, scheduler))

    def compare(
        self,
        model: str | Model | None = None,
        *,
        without: str | Sequence[str] = (),
        trials: int | None = None,
        repeats: int = COMPARE_REPEATS,
        seed: int | None = None,
        jobs: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> Comparison:
        """Test which mechanisms a fit needs, by fitting again without each. The folder and report keep it.

        Parameters
        ----------
        model : str or Model, optional
            By default the one that fits best.
        without : str or sequence of str
            Steering rules or parameters to set to 0, each in a variant of its own, besides the model's mechanisms.
        trials : int, optional
            For each fit. By default 48 for each free parameter, up to the study's number and to 640.
        repeats : int
            Searches of each variant.
        seed : int, optional
            By default the study's.
        jobs, scheduler : optional
            As for `fit`.

        Returns
        -------
        Comparison
            With `ranking` and ``to_dataframe()``.
        """
        extra = [without] if isinstance(without, str) else list(without)
        trials = None if trials is None else whole_number("trials", trials, (1, settings.MAX_TRIALS))
        repeats = whole_number("repeats", repeats, settings.REPEATS)
        return self._analyse(Ablate(extra, trials, repeats, self._seed(seed)), model, Pool(jobs, scheduler))

    def simplify(
        self,
        model: str | Model | None = None,
        *,
        trials: int | None = None,
        seed: int | None = None,
        jobs: int | None = None,
        scheduler: Scheduler | None = None,
    ) -> Simplification:
        """Find the smallest model that still fits, and write it as the study file simplified-<model>.toml.

        Parameters
        ----------
        model : str or Model, optional
            By default the one that fits best.
        trials : int, optional
            For each size of model. By default 48 for each free parameter, up to 144.
        seed : int, optional
            By default the study's.
        jobs, scheduler : optional
            As for `fit`.

        Returns
        -------
        Simplification
            With `smallest`, `equally_good`, `path` and ``to_dataframe()``.
        """
        trials = None if trials is None else whole_number("trials", trials, (1, settings.MAX_TRIALS))
        return self._analyse(Simplify(trials, self._seed(seed)), model, Pool(jobs, scheduler))

    def reproduce(self, *, jobs: int | None = None, scheduler: Scheduler | None = None) -> Reproduction:
        """Run the search again in a scratch folder, and compare the results.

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
            return reproduce(self._study(None), pool, Progress())

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's charts as matplotlib figures, by name, such as "radial_profile" and "residuals"."""
        from brwfit.report.figures import fitted_colonies, study_figures

        return study_figures(self._folder, fitted_colonies(self._folder))

    def write_report(self) -> Path:
        """Write the report again, and return its path."""
        from brwfit.report.page import write_report

        with self._folder.held():
            return write_report(self._folder)

    def __repr__(self) -> str:
        return f"Fit({str(self.folder)!r}, model={self.model!r}, distance={self.distance:.3f})"

    def _repr_html_(self) -> str:
        names = ", ".join(map(str, self._summary.targets))
        heading = f"The {self.model} model fits {names} best, at distance {self.distance:.2f}."
        return f"<p><b>{escape(heading)}</b> {escape(self.verdict)}</p>{self.to_dataframe().T.to_html(na_rep='')}"

    def _analyse(self, analysis: Analysis[Found], model: str | Model | None, pool: Pool) -> Found:
        _, found = analyse(self._study(model), analysis, pool, Progress())
        self._read_summary()
        return found

    def _read_summary(self) -> None:
        self._summary = self._folder.summary()
        self.summary = self._summary.to_json()

    def _study(self, model: str | Model | None) -> Study:
        return Study(self._folder, self._supplied.joined(Supplied.of(model)))

    def _seed(self, seed: int | None) -> int:
        return self._folder.settings.seed if seed is None else whole_number("seed", seed, settings.SEEDS)

    def _values(self, name: str) -> dict[str, Any]:
        """Return the fitted values and the fixed ones."""
        return {**self._folder.settings.parameters[name], **self.results[name].parameters}
