"""The posterior's samples are summarised here in the parameters' own units, as intervals and trade-offs."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.files import csv_text
from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, FittedModel, Outcome
from brwfit.inference.posterior.sampling import Estimate, default_simulations, sample_posterior
from brwfit.inference.results import Result, Section, rounded
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW
from brwfit.search.space import Space

FEWEST_EFFECTIVE = 100  # With a smaller effective sample size, the intervals come with a caution.
CONSTRAINED_WIDTH = 0.5  # A parameter is constrained if its interval is under this share of the prior's.
TRADE_OFF = 0.4  # The least absolute correlation at which two parameters are said to trade off.
_EXTRAPOLATED_RANK = 0.99  # The targets are outliers if they are predicted worse than this share of the draws.
_PRIOR_DRAWS = 1000
_QUANTILES = (0.05, 0.5, 0.95)
METHOD = "calibrated synthetic likelihood"  # Those of earlier releases are read, but can no longer be run.
_METHODS = {
    "abc": "sequential ABC with regression adjustment and importance weights",
    "synthetic likelihood": "a synthetic likelihood learned by regression, sampled by sequential Monte Carlo",
    METHOD: "a synthetic likelihood learned by regression, calibrated by temperature scaling on held-out simulations "
    "and sampled by sequential Monte Carlo",
}


class TradeOff(Result):
    """This names two parameters that can make up for each other."""

    parameters: tuple[str, str]
    correlation: float


class Posterior(Section):
    """The posterior is what the data say about a model's parameters.

    Attributes
    ----------
    intervals : dict of (low, high)
        Each parameter's 90% interval. Weights of which only the ratios matter are given as shares of their sum.
    medians : dict of float
    width_over_prior : dict of float
        Each interval's width as a share of the prior's: near 1, the data say nothing.
    constrained : list of str
        The parameters with a share under a half.
    choices : dict of dict
        For a parameter that is one of a few choices, the chance of each.
    trade_offs : list of TradeOff
    effective_samples : int
        The effective sample size of the parameter that mixed worst, from independent groups of particles.
        The earlier methods stored another count here.
    extrapolated : bool
        The targets are unlike all the simulations, so the intervals describe the nearest miss.
    simulations, seed, runs_per_draw : int
    method : str
        "calibrated synthetic likelihood". Earlier releases stored "synthetic likelihood" and "abc".
    temperature, held_out : float and int, or None
        The factor by which the calibration widened the likelihood's variance, and the simulated studies that it used.
    centred_prior : bool
        The prior's ranges were laid out round direct readings of the targets.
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
    temperature: float | None = None
    held_out: int | None = None
    centred_prior: bool = False

    @property
    def cautions(self) -> list[str]:
        """What a reader of the intervals should know, in whole sentences."""
        lines = []
        if self.method != METHOD:
            lines.append(
                "An earlier release made these intervals, without a calibration; brwfit posterior makes new ones."
            )
        elif self.effective_samples < FEWEST_EFFECTIVE:
            lines.append(
                f"The sampler mixed poorly ({self.effective_samples} effective samples), so the intervals' ends are "
                "rough; fix some parameters, or compare with another --seed."
            )
        if self.centred_prior:
            lines.append(
                "The searched ranges were laid out round direct readings of these same colonies. So an interval that "
                "is not determined only repeats its range, and one that is may be too narrow."
            )
        return lines

    def to_dataframe(self) -> Any:
        """Return a row for each parameter: median, low, high, width_over_prior and constrained."""
        import pandas as pd

        rows = {
            name: (self.medians[name], low, high, self.width_over_prior[name], name in self.constrained)
            for name, (low, high) in self.intervals.items()
        }
        columns = ["median", "low", "high", "width_over_prior", "constrained"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")

    def method_text(self, model: str) -> str:
        centred = " Those ranges were centred on direct readings of the same colonies." if self.centred_prior else ""
        return (
            f"Intervals for the {model} model are from {_METHODS[self.method]}, under a prior that is uniform over the "
            f"search ranges ({self.simulations} simulations, {self.effective_samples} effective samples, "
            f"seed {self.seed}).{centred}"
        )


@dataclass(frozen=True)
class SamplePosterior(Analysis[Posterior]):
    """Give each parameter a 90% interval. With `simulations` unset, their number follows from the parameters'."""

    simulations: int | None
    seed: int
    name = "posterior"

    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Posterior]:
        space = fit.search.space
        simulations = self.simulations or default_simulations(fit.search, fit.assay.defaults.simulations)
        estimate = sample_posterior(fit.search, simulations, self.seed, progress)
        posterior = describe(space, estimate, simulations, self.seed)
        weight = rounded(1 / len(estimate.points), 5)
        rows = ([weight, *values.values()] for values in values_at(space, estimate.points))
        return Outcome(posterior, {samples_name(fit.search.name): csv_text(["weight", *space.names], rows)})


def samples_name(model: str) -> str:
    """Return the name of the file that holds a model's samples."""
    return f"posterior-{model}.csv"


def values_at(space: Space, points: Array) -> list[dict[str, Any]]:
    """Return the free parameters' values at each point of the unit cube."""
    return [space.with_shares(space.values(point)) for point in points]


def on_prior_scale(space: Space, name: str, values: Array) -> Array:
    """Return a parameter's values on the scale on which its prior is uniform."""
    return np.log(np.maximum(values, 1e-300)) if space.ranges[name].log else np.asarray(values, float)


def describe(space: Space, posterior: Estimate, simulations: int, seed: int) -> Posterior:
    """Summarise the samples.

    Widths are compared with the prior's 90% interval, in logarithms where the range is logarithmic.
    """
    rows = values_at(space, posterior.points)
    prior = values_at(space, np.random.default_rng(0).random((_PRIOR_DRAWS, len(space.names))))
    intervals, medians, widths, columns = {}, {}, {}, []
    for name in space.ranges:
        values = np.array([row[name] for row in rows])
        low, medians[name], high = np.quantile(values, _QUANTILES, method="inverted_cdf").tolist()
        intervals[name] = (low, high)
        prior_ends = np.quantile([row[name] for row in prior], _QUANTILES[::2])
        prior_width = np.ptp(on_prior_scale(space, name, prior_ends))
        width = np.ptp(on_prior_scale(space, name, np.array([low, high])))
        widths[name] = round(float(width / prior_width), 2) if prior_width else 1.0
        columns.append(on_prior_scale(space, name, values))
    chances = {}
    for name, choices in space.choices.items():
        sampled = [row[name] for row in rows]
        chances[name] = {str(choice): round(sampled.count(choice) / len(sampled), 3) for choice in choices}
    return Posterior(
        simulations=simulations,
        seed=seed,
        runs_per_draw=RUNS_PER_DRAW,
        method=METHOD,
        intervals=intervals,
        medians=medians,
        width_over_prior=widths,
        constrained=[name for name, width in widths.items() if width < CONSTRAINED_WIDTH],
        choices=chances,
        trade_offs=_trade_offs(list(space.ranges), np.array(columns)),
        effective_samples=posterior.effective_samples,
        extrapolated=posterior.outlier_rank > _EXTRAPOLATED_RANK,
        temperature=round(posterior.temperature, 2),
        held_out=posterior.held_out,
        centred_prior=bool(space.start),
    )


def _trade_offs(names: list[str], columns: Array) -> list[TradeOff]:
    if len(names) < 2:
        return []
    covariance = np.cov(columns)
    spread = np.sqrt(np.diag(covariance)) + 1e-12
    correlation = covariance / np.outer(spread, spread)
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -abs(correlation[pair]))
    return [
        TradeOff(parameters=(names[i], names[j]), correlation=round(float(correlation[i, j]), 2))
        for i, j in pairs
        if abs(correlation[i, j]) >= TRADE_OFF
    ]
