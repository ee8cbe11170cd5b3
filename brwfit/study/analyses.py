"""The analyses of a study folder. Each stores its results there and adds them to the summary."""

import zlib
from collections.abc import Sequence

from brwfit.common.errors import InputError
from brwfit.common.files import csv_text, read_json, write_atomic, write_json
from brwfit.common.progress import Logged, Progress
from brwfit.inference import ablation as compare
from brwfit.inference.forecast import forecast_of
from brwfit.inference.growth import growth_of
from brwfit.inference.posterior.intervals import describe, table_of
from brwfit.inference.posterior.sampling import sample_posterior
from brwfit.inference.simplify import Simplifier
from brwfit.inference.verdict import verdict
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.trials import Winner
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.journal.trials import Journal
from brwfit.study.outputs import distances_by_family
from brwfit.study.results import Comparison, ModelResult, Posterior, Result, Simplification, Summary, TargetName
from brwfit.study.settings import (
    COMPARE_TRIALS,
    FORMAT_VERSION,
    POSTERIOR_SIMULATIONS,
    SIMPLIFY_TRIALS,
    TIMED_SIMULATIONS,
)
from brwfit.study.simplified import study_file_holding
from brwfit.study.study import Study


def write_summary(study: Study, fits: Sequence[tuple[ModelSearch, Winner]], pool: Pool, progress: Logged) -> Summary:
    """Judge a new search's winners. Earlier posteriors and comparisons stay: they depend on the targets alone."""
    folder = study.folder
    earlier = folder.summary().models if folder.summary_file.exists() else {}
    models = {}
    for search, winner in fits:
        result = _result(folder, search, winner)
        if folder.timed:
            progress.start("Reading the growth rules", 0)
            growth = growth_of(search, winner, folder.timed, folder.settings.split_window, pool)
            result = result.replace(growth=growth, forecast=forecast_of(study, search.name, winner, pool))
        if before := earlier.get(search.name):
            analyses: dict[str, Result | None] = {"posterior": before.posterior, "comparison": before.comparison}
            if before.distance == result.distance:  # A simplification is measured against this very fit.
                analyses["simplification"] = before.simplification
            result = result.replace(**{name: found for name, found in analyses.items() if found})
        models[search.name] = result
    summary = Summary(
        targets=[TargetName(name=row.name, synthetic=row.synthetic) for row in folder.targets],
        complete=all(len(search.trials) >= folder.settings.trials[search.name] for search, _ in fits),
        best_model=min(models, key=lambda name: models[name].distance),
        best_possible_distance=folder.objective.best_possible(),
        models=models,
        warnings=list(dict.fromkeys([*folder.warnings(), *progress.warnings])),
    )
    folder.write_summary(summary)
    return summary


def _result(folder: StudyFolder, search: ModelSearch, winner: Winner) -> ModelResult:
    measured = folder.measured_targets(), folder.measured_runs(search.name)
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
    """The model of this name, or else the one that fits best."""
    summary = folder.summary()
    if name and name not in summary.models:
        raise InputError(f"{folder.path} did not fit the {name} model; choose {' or '.join(summary.models)}")
    return name or summary.best_model


def add_posterior(
    study: Study, name: str, simulations: int | None, seed: int, pool: Pool, progress: Progress
) -> Posterior:
    folder = study.folder
    search = study.search(name, Journal(folder).trials(name))
    simulations = simulations or (TIMED_SIMULATIONS if folder.timed else POSTERIOR_SIMULATIONS)
    store = folder.simulations / f"posterior-{name}-{simulations}-{seed}"
    estimate = sample_posterior(search, simulations, seed, pool, progress, store)
    posterior = describe(search.space, estimate, simulations, seed)
    weight = float(f"{1 / len(estimate.points):.5g}")
    cells = ([weight, *values.values()] for values in table_of(search.space, estimate.points))
    write_atomic(folder.samples_file(name), csv_text(["weight", *search.space.names], cells))
    _store(folder, name, "posterior", posterior, progress)
    return posterior


def add_comparison(
    study: Study,
    name: str,
    extra: Sequence[str],
    trials: int | None,
    repeats: int,
    seed: int,
    pool: Pool,
    progress: Progress,
) -> Comparison:
    folder, simulator, space = study.folder, study.simulator(name), study.space(name)
    trials = trials or min(folder.summary().models[name].trials, COMPARE_TRIALS)
    variants = compare.variants(simulator.model, space, extra)
    path = folder.simulations / f"compare-{name}-{trials}-{seed}.json"
    done = read_json(path, FORMAT_VERSION)["fits"] if path.exists() else {}
    stored = sum(min(len(done.get(label, [])), repeats) for label in variants)
    progress.start("Fitting without each mechanism", len(variants) * repeats * trials, stored * trials)
    for repeat in range(repeats):
        for label, held in variants.items():
            if len(done.setdefault(label, [])) <= repeat:
                settings = folder.settings.model_copy(update={"seed": zlib.crc32(f"{seed} {label} {repeat}".encode())})
                search = ModelSearch(simulator, space.holding(held), settings, folder.objective)
                done[label].append(compare.refit(search, trials, pool, progress).model_dump())
                write_json(path, {"format_version": FORMAT_VERSION, "fits": done})
    fits = {label: [compare.Refit(**fit) for fit in done[label][:repeats]] for label in variants}
    ranking = [row.replace(switched_off=list(variants[row.variant])) for row in compare.rank(fits)]
    comparison = Comparison(trials=trials, repeats=repeats, seed=seed, ranking=ranking)
    _store(folder, name, "comparison", comparison, progress)
    return comparison


def add_simplification(
    study: Study, name: str, trials: int | None, seed: int, pool: Pool, progress: Progress
) -> Simplification:
    """Also writes the smallest model as a study file."""
    folder = study.folder
    full, search = folder.summary().models[name], study.search(name, Journal(folder).trials(name))
    simplifier = Simplifier(search, trials or SIMPLIFY_TRIALS, seed, pool, progress)
    found = simplifier.simplify(full.parameters, full.distance)
    write_atomic(folder.simplified_file(name), study_file_holding(folder, name, found.smallest.held))
    folder.write_summary(folder.summary().with_model(name, simplification=found))
    return found


def _store(folder: StudyFolder, name: str, kind: str, found: Posterior | Comparison, progress: Progress) -> None:
    summary = folder.summary()
    earlier = getattr(summary.models[name], kind)
    if earlier and earlier.model_dump() != found.model_dump():
        progress.note(
            f"This {kind} replaces an earlier one, whose simulations are kept: repeat its command to restore it."
        )
    folder.write_summary(summary.with_model(name, **{kind: found}))
