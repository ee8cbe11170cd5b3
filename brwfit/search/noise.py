"""An observable that has no tabled noise gets one from the replicates, or else from pilot runs."""

from collections.abc import Sequence

import numpy as np

from brwfit.assays.objective import FEWEST_FOR_SPREAD, Objective
from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.observables.sets import ObservableSet
from brwfit.search.evaluate import score, succeeded
from brwfit.search.runner import Runner
from brwfit.search.space import Space

_PILOT_POINTS, _PILOT_RUNS = 16, 5  # The points tried for each model, and the runs at each.
_PILOT_SPREAD = 0.2  # The points' standard deviation about the search's start, in sides of the cube.
_NEAREST_POINTS = 5  # Those whose runs are most like the targets give the noise.
# The noise is at least this share of the spread over all pilot runs, so that a model without chance has some.
_LEAST_SHARE_OF_SPREAD = 0.05
_FLOOR_SHARE = 0.1  # The floor, as a share of the typical noise.


def with_noise(observables: ObservableSet, targets: Array, searched: Sequence[tuple[Runner, Space]]) -> ObservableSet:
    """Return the same set, with a floor and a typical noise for each observable that had none."""
    unknown = np.isnan(observables.typical)
    if not unknown.any():
        return observables
    noise = targets.std(axis=0, ddof=1) if len(targets) >= FEWEST_FOR_SPREAD else np.zeros(len(observables))
    noise[np.ptp(targets, axis=0) == 0] = 0  # Not the rounding of their mean.
    if (noise[unknown] == 0).any():
        noise = np.where(noise > 0, noise, _noise_of_runs(observables, targets, searched))
    records = []
    for record in observables.records:
        if record.typical is None:
            own = noise[observables.columns_of(record.name)]
            if not own.any():
                raise InputError(
                    f"the observable '{record.name}' is the same in every colony, so it cannot guide a fit; "
                    "mend it, or leave it out"
                )
            own = np.where(own > 0, own, own.max())
            found = {"typical": tuple(own.tolist()), "floor": tuple((_FLOOR_SHARE * own).tolist())}
            record = record.model_copy(update=found)
        records.append(record)
    return ObservableSet(tuple(records))


def _noise_of_runs(observables: ObservableSet, targets: Array, searched: Sequence[tuple[Runner, Space]]) -> Array:
    """Return the spread between runs of the same parameters, where those grow colonies somewhat like the targets."""
    known = ~np.isnan(observables.typical)
    with_known_noise = observables.only([record.name for record in observables.records if record.typical])
    objective = Objective.of(targets[:, known], observables=with_known_noise)
    rng = np.random.default_rng(searched[0][0].seed)
    pilot_runs = []
    for runner, space in searched:
        model = runner.simulator.model
        start = space.point(space.start or model.start(objective.observed))
        tasks = []
        for number in range(_PILOT_POINTS):
            point = (start + _PILOT_SPREAD * rng.standard_normal(len(start))).clip(0, 1)
            tasks.append(runner.task(space.complete(space.values(point)), f"{model.name} noise", number, _PILOT_RUNS))
        pilot_runs += [grown for grown in map(succeeded, runner.run(tasks)) if len(grown) > 1]
    if not pilot_runs:
        raise InputError(
            "no trial run grew a colony, so the added observables have no noise; give 3 or more replicates"
        )
    pilot_runs.sort(key=lambda runs: score(objective, runs[:, known]))
    within = np.sqrt(np.mean([runs.var(axis=0, ddof=1) for runs in pilot_runs[:_NEAREST_POINTS]], axis=0))
    everything = np.vstack([*pilot_runs, targets.astype(np.float32)])
    noise = np.maximum(within, _LEAST_SHARE_OF_SPREAD * everything.std(axis=0))
    varies = np.ptp(everything, axis=0) > 0
    return noise * varies
