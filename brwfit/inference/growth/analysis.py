"""The analysis that grows and reads the runs which the growth rules' intervals need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brwfit.assays.base import Assay
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import TimedObserver, timed_tree
from brwfit.assays.growth.record import TimedRecord
from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.growth.estimates import GrowthEstimate, estimate_rules
from brwfit.inference.growth.readings import Readings, RuleObserver, resampled_rules
from brwfit.io.trees.lineages import read_lineage
from brwfit.observables.tree.rules import GROWTH_RULES
from brwfit.observables.tree.settings import GrowthSettings

_RUNS, _TRACED_RUNS = 64, 32
_TREES_FOR_SETTINGS = 5


@dataclass(frozen=True)
class EstimateGrowth(Analysis[dict[str, GrowthEstimate]]):
    """Estimate each growth rule, or none if no run grows. `split_window` is the user's, if there is one."""

    split_window: float | None
    name = "growth"

    def applies_to(self, assay: Assay) -> bool:
        return isinstance(assay, GrowthAssay)

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[dict[str, GrowthEstimate]]:
        assert isinstance(fit.assay, GrowthAssay)
        progress.start("Reading the growth rules", 0)
        timed = fit.assay.record
        settings = self._tree_settings(fit, timed)
        if settings is None:
            return Outcome({})
        observer = fit.search.simulator.observer
        assert isinstance(observer, TimedObserver)
        traced_runs = _TRACED_RUNS if timed.from_images else 0
        tracer = RuleObserver(settings, observer.recordings, timed.settings)
        traced, others = _read(fit, [(tracer, slice(traced_runs)), (RuleObserver(settings), slice(traced_runs, None))])
        fresh = np.concatenate([traced, others])[:, :, 0]
        few = range(len(timed.colonies)) if len(timed.colonies) < FEWEST_FOR_SPREAD else ()
        trees = [read_lineage(fit.assay.files.of(index, "lineage.csv")) for index in few]
        resampled = [resampled_rules(tree, timed.settings) for tree in trees]
        readings = {
            name: Readings(fresh[:, row], traced[:, row], np.array([each[name] for each in resampled if name in each]))
            for row, name in enumerate(GROWTH_RULES)
        }
        return Outcome(estimate_rules(timed, readings))

    def _tree_settings(self, fit: FittedModel, timed: TimedRecord) -> GrowthSettings | None:
        """Frames are coarser than the model's steps, so its own trees are read with settings that suit them."""
        if not timed.from_images:
            return timed.settings
        search = fit.search
        task = search.runner.task(fit.values, f"{search.name} fresh", 0, _TREES_FOR_SETTINGS)
        runs = (search.simulator.model.run(task.values, seed) for seed in task.seeds)
        trees = [timed_tree(grown) for grown in runs if grown is not None]
        unset = {"split_window": self.split_window, "direction_length": None, "least_lifetime": None}
        return timed.settings.model_copy(update=unset).suited_to(*trees) if trees else None


def _read(fit: FittedModel, shares: Sequence[tuple[RuleObserver, slice]]) -> list[Array]:
    """Grow the fit's first fresh runs again, and have each observer read its share of them.

    The readings of those that grew have the shape (runs, rules, 3).
    """
    runner, tasks = fit.search.runner, []
    for observer, share in shares:
        task = runner.observing(observer).task(fit.values, f"{fit.search.name} fresh", 0, _RUNS)
        tasks.append(replace(task, seeds=task.seeds[share]))
    readings = [rows.reshape(-1, len(GROWTH_RULES), 3) for rows in runner.pool.run(tasks)]
    return [each[~np.isnan(each).all(axis=(1, 2))] for each in readings]
