"""A study's results as typed objects. summary.json holds the same fields under the same names."""

from collections.abc import Mapping
from statistics import median
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from brwfit.study.settings import FORMAT_VERSION

Interval = tuple[float, float]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)

    def replace(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


class ObservableCheck(Result):
    """One number of the targets beside the fresh runs' median and range, in natural units.

    `z` is the targets' distance from the runs' mean, in the runs' standard deviations.
    """

    target: float
    median: float
    low: float
    high: float
    z: float
    inside: bool


class Verdict(Result):
    """Whether the fitted model's colonies are as close to the targets as further replicates would be.

    Attributes
    ----------
    reproduces : bool or None
        None where there is too little to tell, which is no pass.
    text : str
    misfit : float or None
        0 for a perfect model; up to 1 passes.
    p_value : float or None
        The chance of so large a difference if the targets were runs of the model.
    spread_ratio : float or None
        How much the runs differ from each other, over how much the replicates do.
    share_inside : float or None
        Share of the observables whose target lies within the range of the runs.
    observables : dict of ObservableCheck
        Of those that both the targets and the runs have. A disc, for example, has no branching angle.
    """

    reproduces: bool | None
    text: str
    misfit: float | None = None
    p_value: float | None = None
    spread_ratio: float | None = None
    share_inside: float | None = None
    observables: dict[str, ObservableCheck] = {}


class TradeOff(Result):
    """Two parameters that can make up for each other."""

    parameters: tuple[str, str]
    correlation: float


class Posterior(Result):
    """What the data say about a model's parameters.

    Attributes
    ----------
    intervals : dict of (low, high)
        Each parameter's 90% interval.
    medians : dict of float
    width_over_prior : dict of float
        Each interval's width as a share of the prior's: near 1, the data say nothing.
    constrained : list of str
        The parameters with a share under a half.
    choices : dict of dict
        For a parameter that is one of a few choices, the chance of each.
    trade_offs : list of TradeOff
    effective_samples : int
    extrapolated : bool
        The targets are unlike all the simulations, so the intervals describe the nearest miss.
    simulations, seed, runs_per_draw : int
    method : str
        "synthetic likelihood", or "abc" for one that release 0.1.0 stored.
    """

    simulations: int
    seed: int
    runs_per_draw: int
    method: str = "abc"
    intervals: dict[str, tuple[int | float, int | float]]
    medians: dict[str, int | float]
    width_over_prior: dict[str, float]
    constrained: list[str]
    choices: dict[str, dict[str, float]]
    trade_offs: list[TradeOff]
    effective_samples: int
    extrapolated: bool

    def to_dataframe(self) -> Any:
        """A row for each parameter: median, low, high, width_over_prior and constrained."""
        import pandas as pd

        rows = {
            name: (self.medians[name], low, high, self.width_over_prior[name], name in self.constrained)
            for name, (low, high) in self.intervals.items()
        }
        columns = ["median", "low", "high", "width_over_prior", "constrained"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")


class Variant(Result):
    """A model fitted again with a mechanism switched off.

    Attributes
    ----------
    variant : str
        "full", or what the variant lacks.
    distance : float
    interval : (float, float)
        The distance's 95% interval.
    ratio, ratio_interval : float and (float, float), or None
        Its distance over the full model's.
    finding : str or None
        "matters", "no evidence" or "fits better without".
    switched_off : list of str
    """

    variant: str
    distance: float
    interval: Interval
    ratio: float | None = None
    ratio_interval: Interval | None = None
    finding: str | None = None
    switched_off: list[str] = []


class Comparison(Result):
    """Which mechanisms a fit needs. `ranking` has a `Variant` for each, from the best fit to the worst."""

    trials: int
    repeats: int
    seed: int
    ranking: list[Variant]

    def to_dataframe(self) -> Any:
        """A row for each variant."""
        import pandas as pd

        return pd.DataFrame([variant.model_dump() for variant in self.ranking]).set_index("variant")


class SmallModel(Result):
    """A model with the parameters `held` at 0 or at the middle of their ranges, and the `free` ones fitted again.

    `distance` is on fresh seeds, and `ratio` is that over the full model's.
    """

    free: dict[str, Any]
    held: dict[str, Any]
    distance: float
    ratio: float


class Simplification(Result):
    """The smallest model that was found to fit within 10% of the full one's distance.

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
    """

    trials: int
    seed: int
    full_distance: float
    smallest: SmallModel
    equally_good: list[SmallModel]
    path: list[SmallModel]

    def to_dataframe(self) -> Any:
        """A row for each model of `path`: the number of free parameters, the distance and its ratio."""
        import pandas as pd

        rows = [(len(model.free), model.distance, model.ratio) for model in self.path]
        return pd.DataFrame(rows, columns=["free", "distance", "ratio"]).set_index("free")


class GrowthEstimate(Result):
    """One growth rule of a fitted model's own trees.

    Attributes
    ----------
    value : float or None
        The median over fresh runs. None where the data or the model have no such branches.
    low, high : float or None
        Its 90% interval.
    unit : str
    determined : bool
        Whether the interval is narrow enough for a finding: its ends differ by a factor of two at most.
    direct : float or None
        The rule as read straight from the targets, with no model: the median of `direct_readings`.
    direct_readings : list of float
        One for each target that has such branches.
    direct_branches : int or None
        The number of branches, in all the targets, on which those readings rest. None for a size.
    """

    value: float | None
    low: float | None
    high: float | None
    unit: str
    determined: bool
    direct: float | None
    direct_readings: list[float]
    direct_branches: int | None = None


class ForecastSize(Result):
    """A size of each target at the end of its record.

    `predicted` is the model's forecast, and 90% of its runs lie from `low` to `high`. `exponential` and `linear`
    carry on the growth of the last fitted interval, with no model.
    """

    observed: list[float]
    predicted: list[float]
    low: list[float]
    high: list[float]
    exponential: list[float]
    linear: list[float]

    def error(self, method: str = "predicted") -> float:
        """The median over the targets of a forecast's relative error, with its sign."""
        pairs = zip(getattr(self, method), self.observed, strict=True)
        return median(forecast / observed - 1 for forecast, observed in pairs)


class Forecast(Result):
    """The total length and the number of tips at `time`, from a fit that saw the targets up to `fitted_until`."""

    fitted_until: float
    time: float
    length: ForecastSize
    tips: ForecastSize


class ModelResult(Result):
    """One model's fit. `distance` is its score on fresh seeds, and `parameters` are the free ones."""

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
    growth: dict[str, GrowthEstimate] = {}
    forecast: Forecast | None = None
    posterior: Posterior | None = None
    comparison: Comparison | None = None
    simplification: Simplification | None = None


class TargetName(Result):
    name: str
    synthetic: bool

    def __str__(self) -> str:
        return f"{self.name} (synthetic)" if self.synthetic else self.name


class Summary(Result):
    """The content of summary.json. `warnings` has every warning of the commands that began and extended the study."""

    targets: list[TargetName]
    complete: bool
    best_model: str
    best_possible_distance: float | None
    models: dict[str, ModelResult]
    warnings: list[str] = []

    @property
    def ranking(self) -> list[str]:
        """The models' names, from the best fit to the worst."""
        return sorted(self.models, key=lambda name: self.models[name].distance)

    def with_model(self, name: str, **changes: Any) -> "Summary":
        return self.replace(models={**self.models, name: self.models[name].replace(**changes)})

    # In the file, a posterior's intervals stand beside it, not inside it.

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Summary":
        models = {name: dict(model) for name, model in content["models"].items()}
        for model in models.values():
            if "posterior" in model:
                model["posterior"] = {**model["posterior"], "intervals": model["intervals"]}
        return cls.model_validate({**content, "models": models})

    def to_json(self) -> dict[str, Any]:
        content = self.model_dump(mode="json", exclude_unset=True)
        for model in content["models"].values():
            if "posterior" in model:
                model["intervals"] = model["posterior"].pop("intervals")
        return {"format_version": FORMAT_VERSION, **content}
