"""A slope of all colonies, with its error, from the partial residuals of a cue and of a behaviour.

1. Each colony has its own estimate, one Newton step from the common one. Its variance is clustered by branch, and
   corrected for leverage (Bell and McCaffrey 2002).
2. The colonies are pooled with random effects (Paule and Mandel 1982).
3. Student's t has the effective number of branches for its degrees of freedom (Carter, Schnepel and Steigerwald 2017).
4. The choice among a cue's alternatives is allowed for by the upcrossing bound (Hunter 1976; Davies 1987).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special
from statsmodels.genmod.families import Family
from statsmodels.stats.meta_analysis import combine_effects

from brwfit.common.arrays import Array

FEWEST_BRANCHES = 4  # Effective ones.


class NotEstimableError(Exception):
    """The steps do not bear on a question. The message says why, in words for the user."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What tips did, with a row for each step.

    Attributes
    ----------
    values : ndarray of shape (steps,)
    colony, cluster : ndarray of int, shape (steps,)
        Numbered from 0. A cluster is a branch.
    colonies : int
        How many there are, with any that have no step.
    controls : ndarray of shape (steps, k)
        They are in every model.
    modifiers : ndarray of shape (steps, m)
        Each cue's strength may vary with these, when another cue is tested.
    family : Family or None
        That of a hazard. None is least squares.
    stratum : ndarray of int, shape (steps,), or None
        Steps are compared only within a stratum.
    readings : int
        How many separate measurements the steps hold. Those between the same two frames have one speed.
    """

    values: Array
    colony: Array
    cluster: Array
    colonies: int
    controls: Array
    modifiers: Array
    family: Family | None
    stratum: Array | None
    readings: int

    @property
    def freedom(self) -> int:
        """The number of readings, less one for each stratum."""
        return self.readings - (0 if self.stratum is None else int(self.stratum.max()) + 1)

    def within(self, columns: Array) -> Array:
        """Subtract each stratum's mean from columns, if there are strata."""
        if self.stratum is None:
            return columns
        members = sparse.csr_array((np.ones(len(columns)), (self.stratum, np.arange(len(columns)))))
        return columns - (members @ columns)[self.stratum] / np.bincount(self.stratum)[self.stratum, None]


@dataclass(frozen=True, eq=False)
class Slope:
    """The slope on a cue's best alternative, which is number `best`. Those in `plausible` fit about as well.

    `colonies` and `colony_errors` are NaN for a colony that does not bear on it. `path` is the angle through which
    the alternatives' statistics turn, which measures how much choice there was.
    """

    value: float
    error: float
    freedom: float
    path: float
    best: int
    plausible: Array
    colonies: Array
    colony_errors: Array

    @property
    def p_value(self) -> float:
        return min(tail(abs(self.value) / self.error, self.freedom, self.path), 1.0)

    def half_width(self, level: float) -> float:
        """Return the half-width of the interval that misses with the chance `level`."""
        return float(self.error * optimize.brentq(lambda t: tail(t, self.freedom, self.path) - level, 0, 1e4))


def tail(t: float, freedom: float, path: float) -> float:
    """Return a bound on the chance that the largest of the alternatives' |t| exceeds `t`."""
    crossings = path / np.pi * (1 + t**2 / freedom) ** ((1 - freedom) / 2)
    return float(2 * special.stdtr(freedom, -t) + crossings)


def by_colony(outcomes: Outcomes, cue: Array, values: Array, columns: int) -> tuple[Array, Array, float]:
    """Return each colony's slope and its standard error, and the degrees of freedom. The model has `columns`.

    A colony's few branches may agree by chance, so its steps are taken to be at least as noisy as those of all.
    Rare events may too, so a hazard's are also at least as noisy as its family says.
    """
    common = cue @ values / (cue @ cue)
    residuals = values - common * cue
    information, scores = np.bincount(outcomes.cluster, cue**2), np.bincount(outcomes.cluster, cue * residuals)
    leverage = information / information.sum()
    effective = 1 / (leverage @ leverage)
    if effective < FEWEST_BRANCHES or outcomes.freedom < 2 * columns:
        raise NotEstimableError("too few branches bear on it")
    colony = np.zeros(len(scores), int)
    colony[outcomes.cluster] = outcomes.colony
    squares = scores**2 / (1 - leverage) * outcomes.freedom / (outcomes.freedom - columns)
    total, score, variance = (np.bincount(colony, each, outcomes.colonies) for each in (information, scores, squares))
    total[total <= 1e-9 * total.sum()] = np.nan
    least = max(squares.sum() / information.sum(), 1.0 if outcomes.family else 1e-18)
    return common + score / total, np.sqrt(np.maximum(variance, least * total)) / total, float(effective - 1)


def pooled(values: Array, errors: Array) -> tuple[float, float]:
    """Return the random-effects mean of the colonies' estimates, and its standard error."""
    values, errors = values[np.isfinite(errors)], errors[np.isfinite(errors)]
    if len(values) == 1:
        return float(values[0]), float(errors[0])
    unit = np.median(errors)  # The iteration's tolerance is absolute.
    with np.errstate(all="ignore"):
        combined = combine_effects(values / unit, (errors / unit) ** 2, method_re="pm")
    return float(combined.mean_effect_re * unit), float(combined.sd_eff_w_re * unit)
