"""These are a contrast's results as typed objects. Its summary.json holds the same fields under the same names."""

import math
from typing import Any, Literal

from pydantic import Field

from brwfit.inference.contrast.statistics import LEVEL
from brwfit.inference.cues.results import CueChange
from brwfit.inference.results import Result

FORMAT_VERSION = 2


class Effect(Result):
    """An effect says how one number differs from the reference's. The 95% intervals hold for all numbers at once.

    Attributes
    ----------
    family, unit : str
    reference, value : float
        The means of the reference and of the condition. Those of counts and sizes are geometric. With batches, the
        value is the condition's as if it had been grown in the reference's batches.
    difference, low, high : float
        The value less the reference, and its interval. The ends are None without replicates. An end is
        None too where the replicates are so few or so unlike that it lies far beyond every measurement.
    effect_size, effect_low, effect_high : float or None
        The difference in standard deviations between replicates (Cohen's d), and its interval. In a screen that
        deviation is the usual one of all conditions, so a single colony has a size too, but no interval.
    significant : bool
        Whether the intervals exclude 0.
    """

    family: str
    unit: str
    reference: float
    value: float
    difference: float
    low: float | None = None
    high: float | None = None
    effect_size: float | None = None
    effect_low: float | None = None
    effect_high: float | None = None
    significant: bool = False


class GrowthEffect(Effect):
    """This says how a growth rule differs, in real units, as it is read from each colony.

    Attributes
    ----------
    ratio, ratio_low, ratio_high : float or None
        The value over the reference, for a rule that is always positive, and its interval.
    """

    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None


class Change(Result):
    """A change is one parameter's move from the reference's fit.

    Attributes
    ----------
    parameter, meaning, unit : str
    direction : {"higher", "lower"}
    reference, value : float
        The parameter in the reference's fit, and in the condition's.
    scale : {"ratio", "difference"}
        A ratio where the parameter's range is logarithmic.
    size, low, high : float
        The change on that scale, and its 90% interval if this explanation is the right one.
    at_limit : bool
        The value is near the end of what was tried, so the change may be larger.
    """

    parameter: str
    meaning: str
    unit: str
    direction: Literal["higher", "lower"]
    reference: float
    value: float
    scale: Literal["ratio", "difference"]
    size: float
    low: float
    high: float
    at_limit: bool


class Explanation(Result):
    """An explanation is a few changes that together turn the reference's fit into one of the condition.

    Attributes
    ----------
    changes : list of Change
        The strongest first.
    support : float
        Its evidence over that of the best explanation, from 0 to 1.
    explained : float
        The share of the squared difference, beyond noise, that it accounts for.
    """

    changes: list[Change]
    support: float
    explained: float


class ConditionContrast(Result):
    """This compares one condition with the reference.

    Attributes
    ----------
    colonies : int
    q_value : float or None
        The false discovery rate at which it is a hit, by Benjamini and Hochberg. None where it cannot be tested.
    test : {"permutation", "moderated"}
        Whether `q_value` rests on `p_value` or on `p_moderated`. A lone comparison without batches has the first.
    p_moderated : float or None
        Of the moderated t tests of all observables, which allow for batches and pool the error over conditions.
    p_value : float or None
        Of the permutation test of this condition and the reference alone. None with too few colonies.
    p_adjusted : float or None
        The same, with Holm's correction for the number of conditions that were tested.
    colonies_needed : int or None
        Where there is no p-value, how many colonies of each condition would give one.
    differs : list of str
        The parameters that differ, strongest first. Empty unless it is a hit and a model was fitted.
    explanations : list of Explanation
        The best, then those that fit about as well. Without a p-value they are leads, not findings.
    effects : dict of Effect
        By observable, from the colonies that have it.
    growth : dict of GrowthEffect
        By growth rule. Empty without times.
    cues : list of CueChange, or None
        The cues that steer its tips or the reference's. None without times.
    untested : list of str
        The observables that the test leaves out, since some colony's shape does not have them.
    confounded : bool
        Whether it shares no batch with the reference, even by way of other conditions. It then has no `q_value`.
    outliers : list of str
        The colonies that the moderated test leaves out.
    warnings : list of str
    """

    colonies: int
    q_value: float | None = None
    test: Literal["permutation", "moderated"] = "permutation"
    p_moderated: float | None = None
    p_value: float | None
    p_adjusted: float | None = None
    colonies_needed: int | None = None
    differs: list[str] = Field(default_factory=list)
    explanations: list[Explanation] = Field(default_factory=list)
    effects: dict[str, Effect]
    growth: dict[str, GrowthEffect] = Field(default_factory=dict)
    cues: list[CueChange] | None = None
    untested: list[str] = Field(default_factory=list)
    confounded: bool = False
    outliers: list[str] = Field(default_factory=list)
    warnings: list[str]

    @property
    def is_hit(self) -> bool | None:
        """Return whether it is shown to differ from the reference, or None if it was not tested."""
        deciding = self.q_value if self.test == "moderated" else self.p_value
        return None if deciding is None else deciding < LEVEL


class Detectable(Result):
    """This says what change of one observable an experiment like this one would find, four times in five.

    Attributes
    ----------
    unit : str
    reference : float
        The reference's mean.
    rises : dict of float
        The rise from that mean, by the number of colonies of each condition.
    """

    unit: str
    reference: float
    rises: dict[int, float]


class ReferenceFit(Result):
    """This describes the fit that all conditions share. Its own study folder says the rest."""

    model: str
    distance: float
    reproduces: bool | None
    verdict: str
    parameters: dict[str, Any]


class ContrastSummary(Result):
    """This is the content of a contrast's summary.json. `fit` is None where no model was fitted.

    `hits` are the conditions that differ, the surest first, and `planning` goes by observable. `warnings` has every
    warning of the run, with those of each condition and the `shared_warnings`, which bear on all. It is `doubtful` if
    any colony is, and `doubts` gives the causes.
    """

    format_version: int = FORMAT_VERSION
    reference: str
    reference_colonies: int
    synthetic: bool
    fit: ReferenceFit | None = None
    contrasts: dict[str, ConditionContrast]
    hits: list[str] = Field(default_factory=list)
    reference_outliers: list[str] = Field(default_factory=list)
    planning: dict[str, Detectable] = Field(default_factory=dict)
    shared_warnings: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    doubtful: bool = False
    doubts: list[str] = Field(default_factory=list)

    @property
    def is_screen(self) -> bool:
        """Return whether its conditions were tested together, by the moderated test."""
        return any(found.test == "moderated" for found in self.contrasts.values())

    def ranked(self) -> list[str]:
        """List the conditions by their evidence. Those without a test come last, by their largest effect."""

        def rank(name: str) -> tuple[float, float]:
            found = self.contrasts[name]
            p_value = found.p_moderated if self.is_screen else found.p_value
            largest = max((abs(effect.effect_size or 0) for effect in found.effects.values()), default=0)
            return math.inf if p_value is None else p_value, -largest

        return sorted(self.contrasts, key=rank)

    def outliers_of(self, condition: str) -> list[str]:
        """Name the colonies that the test leaves out of a condition, which may be the reference."""
        return self.reference_outliers if condition == self.reference else self.contrasts[condition].outliers
