"""A t interval on a rule's direct readings, with a parametric bootstrap for the bias of tracing.

The bootstrap draws and traces runs of the search's last trials, and compares each reading with the rule of the run's
own tree. The median error is the bias. Each trial has two runs, so a one-way random-effects model splits the errors'
variance. The part within a trial is noise, which the colonies' spread already holds. The part between trials says how
much the bias depends on what the organism is like, and more colonies do not lessen it. Satterthwaite's degrees of
freedom join it to the variance of sampling. All numbers here are on the rule's scale.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.common.arrays import Array

COVERAGE = 0.9
_TAILS = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2
_MEDIAN_VARIANCE = math.pi / 2  # Of the median of a normal sample, over that of its mean.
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
        return float(stats.t.ppf(_TAILS[1], self.freedom)) * math.sqrt(self.value)


@dataclass(frozen=True)
class Tracing:
    """What tracing does to one rule. The defaults are those of a lineage, which is read as it is.

    Attributes
    ----------
    bias : float
        The traced reading less the true rule.
    variance : Variance
        That of the bias: between the trials, and from their small number.
    noise : float
        The variance that tracing adds to the reading of one colony.
    slope : float
        How far the reading follows the rule. It is 1 unless the runs show that it is less.
    """

    bias: float = 0.0
    variance: Variance = Variance(0.0, math.inf)
    noise: float = 0.0
    slope: float = 1.0

    @classmethod
    def of(cls, true: Array, traced: Array) -> "Tracing | None":
        """Compare runs' rules with their traced readings, or return None if too few runs have both.

        Parameters
        ----------
        true, traced : ndarray of shape (trials, 2)
            A run that lacks the rule has NaN.
        """
        errors = traced - true
        total, differences = robust_variance(errors), robust_variance(errors[:, 0] - errors[:, 1])
        if total is None or differences is None:
            return None
        both = ~np.isnan(errors)
        noise = min(differences.value / 2, total.value)
        of_median = _MEDIAN_VARIANCE * total.value / np.count_nonzero(both)
        variance = Variance(total.value - noise + of_median, differences.freedom)
        return cls(float(np.median(errors[both])), variance, noise, _slope(true[both], traced[both]))


def margin(readings: Array, runs: Array, branches: Variance | None, tracing: Tracing) -> float | None:
    """Return half the width of the interval round the corrected mean of the colonies' `readings`.

    Where the colonies are too few to have a spread, or all read the same, the wider of two stand-ins serves: the spread
    of the fit's `runs` with the noise of tracing, and the variance from the sampling of a colony's own `branches`.
    With neither, there is no margin. That of a rule which the frames cannot see is infinite.
    """
    count = len(readings)
    own = float(readings.var(ddof=1)) if count > 1 else 0.0
    if count >= FEWEST_FOR_SPREAD and np.ptp(readings):
        spread = Variance(own, count - 1)
    else:
        of_runs = robust_variance(runs)
        stand_ins = [branches, of_runs and of_runs + Variance(tracing.noise, tracing.variance.freedom)]
        wider = max(filter(None, stand_ins), key=lambda variance: variance.margin, default=None)
        if wider is None:
            return None
        spread = Variance(max(wider.value, own), wider.freedom)
    variance = Variance(spread.value / count, spread.freedom) + tracing.variance
    return variance.margin / tracing.slope if tracing.slope > 0 else math.inf


def robust_variance(values: Array) -> Variance | None:
    """Estimate a variance from the range of the middle 90%, since a rare run is traced quite wrongly."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST_VALUES:
        return None
    deviation = np.ptp(np.quantile(values, _TAILS, method="weibull")) / np.ptp(stats.norm.ppf(_TAILS))
    return Variance(float(deviation) ** 2, len(values) - 1)


def _slope(true: Array, traced: Array) -> float:
    """Return the upper confidence limit of Theil and Sen's slope, or 1 if that is less."""
    if not np.ptp(true):
        return 1.0
    if not np.ptp(traced):
        return 0.0
    with np.errstate(invalid="ignore"):  # Many ties leave the limit undefined.
        return float(np.fmin(stats.theilslopes(traced, true, alpha=COVERAGE).high_slope, 1))
