"""This analysis finds the smallest model that still fits, by the backward elimination of `elimination.py`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.budgets import SIMPLIFY_TRIALS, trials_for
from brwfit.inference.elimination import BackwardElimination, Submodel
from brwfit.inference.results import Result, Section


class SmallModel(Result):
    """This is a model with the parameters `held` at 0 or at their ranges' middles, and the `free` ones refitted.

    `distance` is on fresh seeds, and `ratio` is that over the full model's.
    """

    free: dict[str, Any]
    held: dict[str, Any]
    distance: float
    ratio: float


class Simplification(Section):
    """This describes the smallest model that was found to fit within 10% of the full one's distance.

    Attributes
    ----------
    smallest : SmallModel
        Scored once more, on seeds that had no part in choosing it.
    equally_good : list of SmallModel
        Others of its size that also fit, each with one other parameter free.
    path : list of SmallModel
        Ever smaller models that fit, from the full one on, and then the first size that does not.
    full_distance : float
    trials, seed : int
    centred_ranges : bool
        The ranges were laid out round direct readings of the targets, so the middle of one is no neutral value.
    """

    outlives_fit: ClassVar[bool] = False
    trials: int
    seed: int
    full_distance: float
    smallest: SmallModel
    equally_good: list[SmallModel]
    path: list[SmallModel]
    centred_ranges: bool = False

    def to_dataframe(self) -> Any:
        """Return a row for each model of `path`: the number of free parameters, the distance and its ratio."""
        import pandas as pd

        rows = [(len(model.free), model.distance, model.ratio) for model in self.path]
        return pd.DataFrame(rows, columns=["free", "distance", "ratio"]).set_index("free")

    def method_text(self, model: str) -> str:
        centred = " The ranges, at whose middles parameters were held, were centred on direct readings of the colonies."
        return (
            f"The {model} model was simplified by backward elimination, with {self.trials} trials for each size "
            f"(seed {self.seed}).{centred if self.centred_ranges else ''}"
        )


@dataclass(frozen=True)
class Simplify(Analysis[Simplification]):
    """Find the smallest model that still fits. `trials` are spent on each smaller one."""

    trials: int | None
    seed: int
    name = "simplification"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Simplification]:
        trials = self.trials or trials_for(len(fit.search.space.names), SIMPLIFY_TRIALS)
        elimination = BackwardElimination(fit.search, trials, self.seed, progress)
        found = elimination.run(fit.parameters, fit.distance)
        return Outcome(
            Simplification(
                trials=trials,
                seed=self.seed,
                full_distance=fit.distance,
                smallest=_described(found.smallest, fit),
                equally_good=[_described(rival, fit) for rival in found.equally_good],
                path=[_described(submodel, fit) for submodel in found.path],
                centred_ranges=bool(fit.search.space.start),
            )
        )


def _described(submodel: Submodel, fit: FittedModel) -> SmallModel:
    values = fit.search.space.values(submodel.point)
    return SmallModel(
        free={name: value for name, value in values.items() if name not in submodel.held},
        held=dict(submodel.held),
        distance=submodel.distance,
        ratio=round(submodel.distance / fit.distance, 3) if fit.distance else 1.0,
    )
