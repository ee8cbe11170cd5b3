"""The files in which a finished search is read: trials.csv, the best parameters, fresh runs and the summary."""

from typing import Any

from brwfit.common.files import csv_text, write_atomic
from brwfit.model.params import FIELDS
from brwfit.model.presets import params_text
from brwfit.observables.distance import Yardstick
from brwfit.observables.fitting import LABELS
from brwfit.search.evaluate import succeeded
from brwfit.search.family import FamilySearch, Trial, Winner
from brwfit.search.settings import FORMAT_VERSION
from brwfit.study.folder import StudyFolder


def distances_by_family(yardstick: Yardstick, trial: Trial) -> dict[str, float]:
    if not len(grown := succeeded(trial.runs)):
        return {}
    scores = yardstick.by_family(grown).round(4).tolist()
    return {f"distance.{family}": value for family, value in zip(yardstick.families, scores, strict=True)}


def write_trials(folder: StudyFolder, searches: list[FamilySearch]) -> None:
    free = [name for name in FIELDS if any(name in search.space.names for search in searches)]
    columns = ["model", "trial", "distance", *(f"distance.{name}" for name in folder.yardstick.families), *free]
    rows = (
        {"model": search.family, "trial": trial.number, "distance": trial.distance}
        | distances_by_family(folder.yardstick, trial)
        | search.space.with_shares({name: trial.values[name] for name in search.space.names})
        for search in searches
        for trial in search.trials
    )
    write_atomic(folder.trials_file, csv_text(columns, ([row.get(column) for column in columns] for row in rows)))


def write_winners(folder: StudyFolder, searches: list[FamilySearch], winners: dict[str, Winner]) -> dict[str, Any]:
    """Write each family's files, and return the search's part of the summary."""
    best = min(winners, key=lambda family: winners[family].distance)
    write_atomic(folder.best_file(), params_text(winners[best].params))
    models = {}
    for search in (search for search in searches if search.family in winners):
        winner = winners[search.family]
        write_atomic(folder.best_file(search.family), params_text(winner.params))
        write_atomic(folder.fresh_file(search.family), csv_text(LABELS, map(list, winner.fresh)))
        grown, yardstick = succeeded(winner.fresh), folder.yardstick
        by_family = yardstick.by_family(grown).round(4).tolist() if len(grown) else []
        models[search.family] = {
            "distance": winner.distance,
            "distance_error": winner.error,
            "distance_by_family": dict(zip(yardstick.families, by_family, strict=False)),
            "fresh_runs": len(winner.fresh),
            "failed_runs": len(winner.fresh) - len(grown),
            "trials": len(search.trials),
            "winning_trial": winner.trial.number,
            "luckiest_trial_distance": min(trial.distance for trial in search.trials),
            "parameters": {name: winner.params.value(name) for name in search.space.names},
        }
    return {
        "format_version": FORMAT_VERSION,
        "targets": [{"name": row.name, "synthetic": row.synthetic} for row in folder.targets],
        "complete": all(len(search.trials) >= folder.settings.trials_of(search.family) for search in searches),
        "best_model": best,
        "best_possible_distance": folder.yardstick.best_possible(),
        "models": models,
    }
