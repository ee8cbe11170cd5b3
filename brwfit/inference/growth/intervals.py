"""A t interval on a rule's direct readings, widened for the bias of tracing.

A parametric bootstrap measures that bias: runs of the fit are drawn and traced, and each reading is compared with the
rule of the run's own tree. An organism may mislead the tracing otherwise than the model does, and more runs would not
show it. So the bias is trusted only to within its own size, which leaves a range of values, from no correction to
twice the model's. Imbens and Manski's interval covers a value that is known only to lie in such a range (Econometrica
72, 1845, 2004). With no bias it is Student's. All numbers here are on the rule's scale.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import ndtri, stdtr, stdtrit

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.common.arrays import Array

COVERAGE = 0.9
_TAILS = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2
_FEWEST_VALUES = 8  # Fewer give no variance.


@dataclass(frozen=True)
class Variance:
    """An estimate of a variance, with its degrees of freedom. The sum of two has Satterthwaite's.

    Examples
    --------
    >>> Variance(1.0, 2) + Variance(1.0, 2)
    Variance(value=2.0, freedom=4.0)
    """

    value: float
    freedom: float

    def __add__(self, other: "Variance") -> "Variance":
        total = self.value + other.value
        doubt = self.value**2 / self.freedom + other.value**2 / other.freedom
        return Variance(total, total**2 / doubt if doubt else math.inf)

    @property
    def margin(self) -> float:
        """Half the width of the t interval."""
        return float(stdtrit(self.freedom, _TAILS[1])) * math.sqrt(self.value)


@dataclass(frozen=True)
class Tracing:
    """What tracing does to one rule in the model's runs. The defaults are those of a lineage, which is read as it is.

    Attributes
    ----------
    bias : float
        The median of the traced reading less the true rule.
    noise : Variance
        The variance of that difference.
    slope : float
        How far the reading follows the rule: the slope of the reduced major axis, or 1 if that is less.
    """

    bias: float = 0.0
    noise: Variance = Variance(0.0, math.inf)
    slope: float = 1.0

    @classmethod
    def of(cls, true: Array, traced: Array) -> "Tracing | None":
        """Compare runs' rules with their traced readings, or return None if too few runs have both.

        Parameters
        ----------
        true, traced : ndarray of shape (runs,)
            A run that lacks the rule has NaN.
        """
        errors = traced - true
        noise = robust_variance(errors)
        if noise is None:
            return None
        both = ~np.isnan(errors)
        of_rule, of_reading = true[both].std(), traced[both].std()
        slope = float(of_reading / of_rule) if of_reading < of_rule and np.ptp(true[both]) else 1.0
        return cls(float(np.median(errors[both])), noise, slope)


def variance_of_mean(readings: Array, runs: Array, branches: Variance | None, tracing: Tracing) -> Variance | None:
    """Estimate the variance of the mean of the colonies' `readings`.

    Where the colonies are too few to have a spread, or all read the same, the wider of two stand-ins serves: the spread
    of the fit's `runs` with the noise of `tracing`, and the variance from the sampling of a colony's own `branches`.
    With neither, there is no estimate.
    """
    count = len(readings)
    own = float(readings.var(ddof=1)) if count > 1 else 0.0
    if count >= FEWEST_FOR_SPREAD and np.ptp(readings):
        return Variance(own / count, count - 1)
    of_runs = robust_variance(runs)
    stand_ins = filter(None, [of_runs and of_runs + tracing.noise, branches])
    wider = max(stand_ins, key=lambda variance: variance.margin, default=None)
    return wider and Variance(max(wider.value, own) / count, wider.freedom)


def interval(mean: float, variance: Variance, biases: Sequence[float]) -> tuple[float, float]:
    """Return the interval of a rule whose readings have this mean, and which tracing may shift by any of `biases`.

    Examples
    --------
    >>> np.round(interval(10, Variance(1, math.inf), [0]), 2).tolist()
    [8.36, 11.64]
    >>> np.round(interval(10, Variance(1, math.inf), [3]), 2).tolist()
    [2.72, 11.28]
    """
    corrected = mean - 2 * np.array([0, *biases])
    low, high = float(corrected.min()), float(corrected.max())
    error = math.sqrt(variance.value)
    if not error:
        return low, high

    def excess_coverage(critical: float) -> float:
        below, above = stdtr(variance.freedom, [-critical, critical + (high - low) / error])
        return float(above - below) - COVERAGE

    critical = optimize.brentq(excess_coverage, 0, 2 * variance.margin / error)
    return low - critical * error, high + critical * error


def robust_variance(values: Array) -> Variance | None:
    """Estimate a variance from the range of the middle 90%, since a rare run is traced quite wrongly."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST_VALUES:
        return None
    deviation = np.ptp(np.quantile(values, _TAILS, method="weibull")) / np.ptp(ndtri(_TAILS))
    return Variance(float(deviation) ** 2, len(values) - 1)
