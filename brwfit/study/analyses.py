"""This module runs the analyses of a study, and keeps their results in its summary."""

from collections.abc import Sequence

from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.progress import Logged, Progress
from brwfit.data.observations import doubts_of
from brwfit.inference.analysis import Analysis, FittedModel, Found
from brwfit.inference.forecast import MakeForecast
from brwfit.inference.growth import EstimateGrowth
from brwfit.inference.results import Section
from brwfit.inference.simplify import Simplification
from brwfit.inference.verdict import verdict
from brwfit.inference.weights import RangeWeights
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.trials import Winner
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.outputs import distances_by_family
from brwfit.study.results import ModelResult, Summary, TargetName
from brwfit.study.settings import StudySettings
from brwfit.study.simplified import study_file_holding
from brwfit.study.study import Study


def write_summary(study: Study, fits: Sequence[tuple[ModelSearch, Winner]], progress: Logged) -> Summary:
    """Judge a new search's winners. The earlier analyses that depend on the targets alone are kept."""
    folder = study.folder
    earlier = folder.summary().models if folder.summary_file.exists() else {}
    models = {}
    for search, winner in fits:
        result = _result(folder, search, winner)
        fit = FittedModel(search, folder.assay, winner.values, winner.fresh, winner.distance)
        for analysis in _of_every_fit(folder.settings):
            if analysis.applies_to(folder.assay):
                result = result.replace(**{analysis.name: _run_into(folder, analysis, fit, progress)})
        if before := earlier.get(search.name):
            is_same_fit = before.distance == result.distance
            kept = {name: found for name, found in before.sections().items() if is_same_fit or found.outlives_fit}
            result = result.replace(**kept)
        models[search.name] = result
    doubts = doubts_of(folder.targets)
    summary = Summary(
        targets=[TargetName(name=target.name, synthetic=target.synthetic) for target in folder.targets],
        complete=all(len(search.trials) >= folder.settings.trials[search.name] for search, _ in fits),
        best_model=min(models, key=lambda name: models[name].distance),
        best_possible_distance=folder.objective.best_possible(),
        models=models,
        warnings=list(dict.fromkeys([*folder.warnings(), *progress.warnings])),
        doubtful=bool(doubts),
        doubts=doubts,
        steering=study.steering,
    )
    folder.write_summary(summary)
    return summary


def _of_every_fit(settings: StudySettings) -> list[Analysis]:
    """Return the analyses that are run without being asked for."""
    forecast = MakeForecast(settings.until, settings.max_nodes, settings.forecast)
    return [RangeWeights(), EstimateGrowth(settings.split_window), forecast]


def _run_into(folder: StudyFolder, analysis: Analysis[Found], fit: FittedModel, progress: Progress) -> Found:
    """Run an analysis, write its files in the folder, and return its result."""
    outcome = analysis.run(fit, progress)
    for file, text in outcome.files.items():
        write_atomic(folder.path / file, text)
    return outcome.result


def _result(folder: StudyFolder, search: ModelSearch, winner: Winner) -> ModelResult:
    measured = folder.assay.measured_targets(), folder.measured_runs(search.name)
    return ModelResult(
        distance=winner.distance,
        distance_error=winner.error,
        distance_by_family=distances_by_family(folder.objective, winner.fresh),
        fresh_runs=len(winner.fresh),
        failed_runs=len(winner.fresh) - len(succeeded(winner.fresh)),
        trials=len(search.trials),
        winning_trial=winner.trial.number,
        luckiest_trial_distance=min(trial.distance for trial in search.trials),
        parameters={name: winner.values[name] for name in search.space.names},
        verdict=verdict(folder.objective, folder.fresh_runs(search.name), measured),
    )


def chosen_model(folder: StudyFolder, name: str | None) -> str:
    """Return the model of this name, or else the one that fits best."""
    summary = folder.summary()
    if name and name not in summary.models:
        raise InputError(f"{folder.path} did not fit the {name} model; choose {' or '.join(summary.models)}")
    return name or summary.best_model


def add_analysis(study: Study, name: str, analysis: Analysis[Found], pool: Pool, progress: Progress) -> Found:
    """Run an analysis of the model `name`, and store its result. The caller holds the folder."""
    folder = study.folder
    result = _run_into(folder, analysis, study.fitted(name, pool, folder.simulations), progress)
    found, summary = result, folder.summary()
    assert isinstance(found, Section)
    if isinstance(found, Simplification):  # A study file is the folder's business, which no analysis knows.
        write_atomic(folder.simplified_file(name), study_file_holding(folder, name, found.smallest.held))
    earlier = summary.models[name].sections().get(analysis.name)
    if earlier and earlier.model_dump() != found.model_dump():
        progress.note(
            f"This {analysis.name} replaces an earlier one, whose simulations are kept: "
            "repeat its command, with the release that made it, to restore it."
        )
    folder.write_summary(summary.with_model(name, **{analysis.name: found}))
    return result
