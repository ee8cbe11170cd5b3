"""Each assay has defaults for the settings that a user leaves alone. Help reads them without loading NumPy."""

from dataclasses import dataclass, field
from typing import Any

MULTIFIDELITY_TRIALS = 7 * 32 + 1  # Seven batches, and the centre to which they lead.


@dataclass(frozen=True)
class Defaults:
    """These are the budgets and methods that suit one kind of target.

    Attributes
    ----------
    simulations : int
        The colonies that a posterior grows.
    most_trials : int or None
        A cap on each model's own number of trials.
    settings : dict
        Settings of a study, by name, that take the place of its usual defaults.
    """

    simulations: int
    most_trials: int | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    def most_trials_of(self, sampler: str) -> int | None:
        """Return the cap on the trials of this sampler."""
        return MULTIFIDELITY_TRIALS if self.most_trials and sampler == "multifidelity" else self.most_trials


SHAPE_DEFAULTS = Defaults(simulations=4800)
# A timed run costs more, and says more.
GROWTH_DEFAULTS = Defaults(1200, 448, {"models": ("colony",), "sampler": "gauss-newton", "fresh_runs": 100})
