"""A t interval on a rule's direct readings, with a parametric bootstrap for the bias of tracing.

The bootstrap draws and traces runs of the search's last trials, and compares each reading with the rule of the run's
own tree. The median error is the bias. Each trial has two runs, so a one-way random-effects model splits the errors'
variance. The part within a trial averages out over colonies. The part between trials, which says how much the bias
depends on what the organism is like, does not. Satterthwaite's degrees of freedom join that error to the variance of
sampling. All numbers here are on the rule's scale.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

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
        return float(stats.t.ppf(_TAILS[1], self.freedom)) * math.sqrt(self.value)


@dataclass(frozen=True)
class Tracing:
    """What tracing does to one rule. The defaults are those of a lineage, which is read as it is.

    Attributes
    ----------
    bias : float
        The traced reading less the true rule.
    variance : Variance
        That of the error which is left in the targets' mean reading when the bias is taken off.
    slope : float
        How far the reading follows the rule: the slope of the reduced major axis, or 1 if that is less.
    """

    bias: float = 0.0
    variance: Variance = Variance(0.0, math.inf)
    slope: float = 1.0

    @classmethod
    def of(cls, true: Array, traced: Array, colonies: int) -> "Tracing | None":
        """Compare runs' rules with their traced readings, or return None if too few runs have both.

        Parameters
        ----------
        true, traced : ndarray of shape (trials, 2)
            A run that lacks the rule has NaN.
        colonies : int
            The number of targets that were read.
        """
        errors = traced - true
        total, differences = robust_variance(errors), robust_variance(errors[:, 0] - errors[:, 1])
        if total is None or differences is None:
            return None
        within = min(differences.value / 2, total.value)
        variance = Variance(total.value - within + within / colonies, differences.freedom)
        both = ~np.isnan(errors)
        of_rule, of_reading = true[both].std(), traced[both].std()
        slope = float(of_reading / of_rule) if of_reading < of_rule and np.ptp(true[both]) else 1.0
        return cls(float(np.median(errors[both])), variance, slope)


def margin(readings: Array, runs: Array, branches: Variance | None, tracing: Tracing) -> float | None:
    """Return half the width of the interval round the corrected mean of the colonies' `readings`.

    Where the colonies are too few to have a spread, or all read the same, the wider of two stand-ins serves: the spread
    of the fit's `runs`, and the variance from the sampling of a colony's own `branches`.
    With neither, there is no margin. That of a rule which the frames cannot see is infinite.
    """
    count = len(readings)
    own = float(readings.var(ddof=1)) if count > 1 else 0.0
    if count >= FEWEST_FOR_SPREAD and np.ptp(readings):
        spread = Variance(own, count - 1)
    else:
        stand_ins = filter(None, [robust_variance(runs), branches])
        wider = max(stand_ins, key=lambda variance: variance.margin, default=None)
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
