"""A finished search is written out as trials.csv, the best parameters and the fresh runs."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.common.files import csv_text, read_text, write_atomic
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.trials import Winner
from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder


def distances_by_family(objective: Objective, runs: Array) -> dict[str, float]:
    """Return each family's energy score, or nothing if every run failed."""
    grown = succeeded(runs)
    if not len(grown):
        return {}
    return dict(zip(objective.families, objective.by_family(grown).round(4).tolist(), strict=True))


def distance_columns(objective: Objective, runs: Array) -> dict[str, float]:
    return {f"distance.{family}": value for family, value in distances_by_family(objective, runs).items()}


def write_trials(folder: StudyFolder, searches: Sequence[ModelSearch]) -> None:
    free = {name for search in searches for name in search.space.names}
    declared = dict.fromkeys(name for search in searches for name in search.simulator.model.parameters)
    columns = ["model", "trial", "distance"]
    columns += [f"distance.{family}" for family in folder.objective.families]
    columns += [name for name in declared if name in free]
    rows = (
        {"model": search.name, "trial": trial.number, "distance": trial.distance}
        | distance_columns(folder.objective, trial.runs)
        | search.space.with_shares({name: trial.values[name] for name in search.space.names})
        for search in searches
        for trial in search.trials
    )
    write_atomic(folder.trials_file, csv_text(columns, ([row.get(column) for column in columns] for row in rows)))


def trials_written(folder: StudyFolder) -> dict[str, int]:
    """Count the trials of each model on which the folder's results rest."""
    counts: Counter[str] = Counter()
    if folder.trials_file.exists():
        counts.update(row[0] for row in csv.reader(io.StringIO(read_text(folder.trials_file))) if row)
    if folder.summary_file.exists():
        counts |= Counter({name: model.trials for name, model in folder.summary().models.items()})
    return {name: counts[name] for name in folder.settings.models}


def write_winners(folder: StudyFolder, searches: Sequence[ModelSearch], winners: Mapping[str, Winner]) -> None:
    best = min(winners, key=lambda name: winners[name].distance)
    for search in searches:
        winner = winners[search.name]
        parameters = search.simulator.model.parameter_file(winner.values)
        write_atomic(folder.best_file(search.name), parameters)
        if search.name == best:
            write_atomic(folder.best_file(), parameters)
        write_atomic(folder.fresh_file(search.name), csv_text(folder.observables.labels, map(list, winner.fresh)))
        colonies = FittedColonies.grow(search.simulator, winner.values, folder.settings.seed)
        colonies.write(folder.colonies_file(search.name))
