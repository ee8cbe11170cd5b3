"""The cues of a set of colonies. summary.json holds these fields under the same names."""

from collections.abc import Iterator

from pydantic import Field

from brwfit.inference.results import Result

LEVEL = 0.05  # The chance of any false finding, among all the questions.


class Effect(Result):
    """What one cue does to one behaviour. The numbers are None where it cannot be estimated, and `reason` says why.

    Attributes
    ----------
    value, low, high : float
        The effect and its 95% interval. A turn is positive toward the cue.
    found : bool
        Whether `p_value`, which has Holm's correction for all the questions, is below 0.05.
    association : bool
        Whether the behaviour itself shapes the cue, so that cause and effect may be the other way round.
    angle : float
        Of `direction`: degrees anticlockwise from the right of the picture, so 90 is up.
    reach, reach_low, reach_high : float
        Of trail or kin that is found: the distance at which its effect has fallen to about a third.
    colonies, colony_errors : list of float
        Each colony's own estimate, and its standard error.
    """

    value: float | None
    low: float | None
    high: float | None
    unit: str
    found: bool
    p_value: float | None = None
    reason: str = ""
    association: bool = False
    angle: float | None = None
    reach: float | None = None
    reach_low: float | None = None
    reach_high: float | None = None
    colonies: list[float | None] = Field(default_factory=list)
    colony_errors: list[float | None] = Field(default_factory=list)


class Curve(Result):
    """The mean of a behaviour by the distance to the nearest older trail, with its standard error."""

    distance: list[float]
    mean: list[float]
    error: list[float]


class Steering(Result):
    """What steers the tips of replicate colonies.

    Attributes
    ----------
    cues : dict
        By behaviour and then by cue, the effects of what lies round a tip.
    history : dict
        By behaviour, the effects of a branch's `age`, and of how its `mother` behaves.
    curves : dict
        For "turn" and "speed", by the side on which the nearest trail lies.
    chord : float
        The length of a step, in `length_unit`.
    """

    cues: dict[str, dict[str, Effect]]
    history: dict[str, dict[str, Effect]]
    curves: dict[str, dict[str, Curve]]
    colonies: int
    branches: int
    steps: int
    chord: float
    length_unit: str
    time_unit: str
    from_images: bool

    def effects(self) -> Iterator[tuple[str, str, Effect]]:
        """Yield each question's behaviour, cue and effect."""
        for behaviour, effects in self.cues.items():
            for cue, effect in (effects | self.history[behaviour]).items():
                yield behaviour, cue, effect


class CueChange(Result):
    """A cue that the reference or a condition shows, with its effect in each.

    `low` and `high` bound the difference at 95%, and are None where a condition has one colony. `p_value` has Holm's
    correction. The effects of `direction` are toward `angle`.
    """

    behaviour: str
    cue: str
    unit: str
    angle: float | None = None
    reference: float
    value: float
    low: float | None = None
    high: float | None = None
    p_value: float | None = None
    differs: bool = False
