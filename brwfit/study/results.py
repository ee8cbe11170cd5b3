"""These are a study's results as typed objects. summary.json holds the same fields under the same names."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import Field

from brwfit.inference.ablation import Comparison
from brwfit.inference.cues.results import Steering
from brwfit.inference.forecast import Forecast
from brwfit.inference.growth import GrowthEstimate
from brwfit.inference.posterior.intervals import Posterior
from brwfit.inference.results import Result, Section
from brwfit.inference.simplify import Simplification
from brwfit.inference.verdict import Verdict
from brwfit.inference.weights import WeightRanges
from brwfit.study.settings import FORMAT_VERSION


class ModelResult(Result):
    """This describes one model's fit. `distance` is its score on fresh seeds; `parameters` are the free ones."""

    distance: float
    distance_error: float
    distance_by_family: dict[str, float]
    fresh_runs: int
    failed_runs: int
    trials: int
    winning_trial: int
    luckiest_trial_distance: float
    parameters: dict[str, Any]
    verdict: Verdict
    growth: dict[str, GrowthEstimate] = Field(default_factory=dict)
    weights: WeightRanges | None = None
    forecast: Forecast | None = None
    posterior: Posterior | None = None
    comparison: Comparison | None = None
    simplification: Simplification | None = None

    def sections(self) -> dict[str, Section]:
        """Return the results of the analyses that were added to the fit, by name."""
        return {name: value for name, value in self if isinstance(value, Section)}


# The fields of `ModelResult` that hold a `Section`, in the order in which a report shows them.
SECTIONS = tuple(
    name
    for name, field in ModelResult.model_fields.items()
    if any(isinstance(kind, type) and issubclass(kind, Section) for kind in get_args(field.annotation))
)


class TargetName(Result):
    name: str
    synthetic: bool

    def __str__(self) -> str:
        return f"{self.name} (synthetic)" if self.synthetic else self.name


class Summary(Result):
    """This is the content of summary.json.

    `warnings` are those of the commands that began and extended the study. It is `doubtful` if any target is, and
    `doubts` gives the causes. `steering` has the cues of targets that have times.
    """

    targets: list[TargetName]
    complete: bool
    best_model: str
    best_possible_distance: float | None
    models: dict[str, ModelResult]
    warnings: list[str] = Field(default_factory=list)
    doubtful: bool = False
    doubts: list[str] = Field(default_factory=list)
    steering: Steering | None = None

    @property
    def ranking(self) -> list[str]:
        """Return the models' names, from the best fit to the worst."""
        return sorted(self.models, key=lambda name: self.models[name].distance)

    def with_model(self, name: str, **changes: Any) -> "Summary":
        return self.replace(models={**self.models, name: self.models[name].replace(**changes)})

    # In the file, a posterior's intervals stand beside it, not inside it, and so do the cues of `steering`.

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Summary":
        models = {name: dict(model) for name, model in content["models"].items()}
        for model in models.values():
            if "posterior" in model:
                model["posterior"] = {**model["posterior"], "intervals": model["intervals"]}
        steering = content.get("steering") and {**content["steering"], "cues": content["cues"]}
        return cls.model_validate({**content, "models": models, **({"steering": steering} if steering else {})})

    def to_json(self) -> dict[str, Any]:
        content = self.model_dump(mode="json", exclude_unset=True)
        for model in content["models"].values():
            if "posterior" in model:
                model["intervals"] = model["posterior"].pop("intervals")
        if steering := content.pop("steering", None):
            content |= {"cues": steering.pop("cues"), "steering": steering}
        return {"format_version": FORMAT_VERSION, **content}
