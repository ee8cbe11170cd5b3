"""A study's charts are drawn from its folder alone, and need none of the user's code."""

import warnings
from collections.abc import Mapping
from itertools import compress

import numpy as np
import optuna
from matplotlib.figure import Figure
from optuna.exceptions import ExperimentalWarning

from brwfit.inference.posterior.intervals import Posterior
from brwfit.report import charts
from brwfit.report.measure import Measure
from brwfit.report.presentations import presentation_of
from brwfit.report.style import Look, looks_of
from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.trials import Journal
from brwfit.study.parameters import ranges_in
from brwfit.study.study import Study

_PAIR_PLOT_PARAMETERS = 6
_FEWEST_TRIALS_FOR_IMPORTANCES = 20


def fitted_colonies(folder: StudyFolder) -> dict[str, FittedColonies]:
    """Return each model's first fresh runs.

    Release 0.1.0 kept none, but it had only built-in models, which can grow them again.
    """
    colonies = {}
    for name, result in folder.summary().models.items():
        path = folder.colonies_file(name)
        if path.exists() or folder.provenance.models[name].checksum:
            colonies[name] = FittedColonies.read(path)
        else:
            study = Study(folder)
            values = {**study.space(name).fixed, **result.parameters}
            colonies[name] = FittedColonies.grow(study.simulator(name), values, folder.settings.seed)
    return colonies


def study_figures(folder: StudyFolder, colonies: Mapping[str, FittedColonies]) -> dict[str, Figure]:
    """Draw every chart, by the name of its file."""
    models = folder.summary().models
    looks = looks_of(models)
    figures = presentation_of(folder).figures(colonies) | _residuals(folder, looks)
    journal = Journal(folder)
    distances = {name: np.array([trial.value for trial in journal.frozen(name)], float) for name in models}
    figures["convergence"] = charts.convergence(distances, {name: m.distance for name, m in models.items()}, looks)
    for name, model in models.items():
        if model.verdict.differences:
            figures[f"differences-{name}"] = _differences(folder, name, model.verdict.differences, looks[name])
        if shares := _importances(journal, name):
            figures[f"importances-{name}"] = charts.importances(shares, looks[name])
        if model.posterior and model.posterior.intervals:
            figures[f"posterior-{name}"] = _pair_plot(folder, name, model.posterior)
        if model.comparison:
            figures[f"comparison-{name}"] = charts.comparison(model.comparison.ranking)
    return figures


def _residuals(folder: StudyFolder, looks: Mapping[str, Look]) -> dict[str, Figure]:
    """Chart the fresh runs' differences from the targets, for the numbers that the targets have."""
    targets = folder.assay.measured_targets()
    is_measured = np.isfinite(targets).sum(axis=0) > 0
    middle, noise = np.nanmean(targets[:, is_measured], axis=0), folder.objective.noise[is_measured]
    fresh = {name: runs for name in looks if len(runs := folder.measured_runs(name))}
    residuals = {name: (runs[:, is_measured] - middle) / noise for name, runs in fresh.items()}
    labels = list(compress(folder.observables.labels, is_measured))
    return {"residuals": charts.residuals(residuals, labels, looks)} if fresh else {}


def _differences(folder: StudyFolder, model: str, labels: list[str], look: Look) -> Figure:
    """Chart the targets and the fresh runs in the numbers that the verdict names."""
    observables = folder.observables
    targets, runs = map(observables.natural, (folder.assay.measured_targets(), folder.measured_runs(model)))
    panels = {}
    for label in labels:
        column = observables.labels.index(label)
        panels[Measure.of(label, observables.owners[column]).heading] = targets[:, column], runs[:, column]
    return charts.differences(panels, look)


def _importances(journal: Journal, name: str) -> dict[str, float]:
    if len(journal.frozen(name)) < _FEWEST_TRIALS_FOR_IMPORTANCES:
        return {}
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        return optuna.importance.get_param_importances(journal.study(name), evaluator=evaluator)


def _pair_plot(folder: StudyFolder, model: str, posterior: Posterior) -> Figure:
    """Draw a corner plot of the strongest trade-off, and then of the best constrained parameters."""
    import pandas as pd

    samples = pd.read_csv(folder.samples_file(model))
    ranges = ranges_in(folder.settings.parameters[model])
    names = [name for pair in posterior.trade_offs[:1] for name in pair.parameters]
    names += sorted(posterior.width_over_prior, key=posterior.width_over_prior.__getitem__)
    columns = {}
    for name in list(dict.fromkeys(names))[:_PAIR_PLOT_PARAMETERS]:
        if ranges[name].log:
            columns[f"log10\n{name}"] = np.log10(samples[name].to_numpy())
        else:
            columns[name] = samples[name].to_numpy()
    return charts.pairs(columns, samples["weight"].to_numpy())
