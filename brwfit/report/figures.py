"""The charts of a study, as matplotlib figures. They need the folder alone, and none of the user's code."""

import warnings
from collections.abc import Mapping
from itertools import compress

import numpy as np
import optuna
from matplotlib.figure import Figure
from optuna.exceptions import ExperimentalWarning

from brwfit.common.arrays import Array
from brwfit.observables.shape.fractal import box_counts
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.radial import FRINGE_BANDS, PROFILE_RADII
from brwfit.report import charts
from brwfit.report.growth.figures import growth_figures
from brwfit.report.style import Look, looks_of
from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.trials import Journal
from brwfit.study.parameters import ranges_in
from brwfit.study.results import Posterior
from brwfit.study.study import Study

_PAIR_PLOT_PARAMETERS = 6
_FEWEST_TRIALS_FOR_IMPORTANCES = 20
_FRINGE = (np.arange(FRINGE_BANDS) + 0.5) / FRINGE_BANDS
_ACROSS_FRINGE = "position from the core (0) to the edge (1)"
_PROFILES = {
    "radial_profile": (PROFILE_RADII, "distance from the centre (colony radii)", "share of the ring filled"),
    "fringe_sholl": (_FRINGE, _ACROSS_FRINGE, "arcs in the colony"),
    "branch_width_profile": (np.array([1, 3, 5]) / 6, _ACROSS_FRINGE, "branch width (colony radii)"),
}


def fitted_colonies(folder: StudyFolder) -> dict[str, FittedColonies]:
    """Each model's first fresh runs. Release 0.1.0 kept none, and had only built-in models, which grow them again."""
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
    """Every chart, by the name of its file."""
    models = folder.summary().models
    looks = looks_of(models)
    figures = _shape_figures(folder, colonies, looks)
    if folder.timed:
        figures |= growth_figures(folder, colonies)
    journal = Journal(folder)
    distances = {name: np.array([trial.value for trial in journal.frozen(name)], float) for name in models}
    figures["convergence"] = charts.convergence(distances, {name: m.distance for name, m in models.items()}, looks)
    for name, model in models.items():
        if shares := _importances(journal, name):
            figures[f"importances-{name}"] = charts.importances(shares, looks[name])
        if model.posterior and model.posterior.intervals:
            figures[f"posterior-{name}"] = _pair_plot(folder, name, model.posterior)
        if model.comparison:
            figures[f"comparison-{name}"] = charts.comparison(model.comparison.ranking)
    return figures


def _shape_figures(
    folder: StudyFolder, colonies: Mapping[str, FittedColonies], looks: Mapping[str, Look]
) -> dict[str, Figure]:
    objective, observables = folder.objective, folder.observables
    target_name = "synthetic target" if any(row.synthetic for row in folder.targets) else "target"
    fresh = {name: runs for name in looks if len(runs := folder.measured_runs(name))}
    targets = folder.measured_targets()
    is_measured = np.isfinite(targets).sum(axis=0) > 0
    figures = {}
    for name, (x, x_label, y_label) in _PROFILES.items():
        columns = observables.columns_of(name)
        if is_measured[columns].any():
            of_targets = observables.natural(targets)[:, columns]
            of_runs = {model: observables.natural(rows)[:, columns] for model, rows in fresh.items()}
            figures[name] = charts.profile(x, of_targets, of_runs, (x_label, y_label), target_name, looks)

    target_frames = (folder.target_frame(index) for index in range(len(folder.targets)))
    frames: dict[str, Array] = {}
    if (first := next((frame for frame in target_frames if frame is not None), None)) is not None:
        frames[target_name] = first
    frames |= {name: fitted.frames[0] for name, fitted in colonies.items() if len(fitted.frames)}
    if frames and observables.columns_of("box_dimension").any():
        counts = {name: box_counts(Shape.of_frame(frame))[0] for name, frame in frames.items()}
        figures["box_counting"] = charts.box_counting(counts, looks)
    if fresh:
        middle = np.nanmean(targets[:, is_measured], axis=0)
        noise = objective.noise[is_measured]
        residuals = {name: (rows[:, is_measured] - middle) / noise for name, rows in fresh.items()}
        figures["residuals"] = charts.residuals(residuals, list(compress(observables.labels, is_measured)), looks)
    return figures


def _importances(journal: Journal, name: str) -> dict[str, float]:
    if len(journal.frozen(name)) < _FEWEST_TRIALS_FOR_IMPORTANCES:
        return {}
    with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        return optuna.importance.get_param_importances(journal.study(name), evaluator=evaluator)


def _pair_plot(folder: StudyFolder, model: str, posterior: Posterior) -> Figure:
    """Of the strongest trade-off, and then the best constrained parameters."""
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
