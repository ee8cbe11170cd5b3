"""Some choices of a search are no settings. A study records them, so that a later release can reproduce it."""

from dataclasses import dataclass

from brwfit.search.response.emulator import Emulator

FIRST_VERSION, VERSION = 1, 3
# By version: the finalists that enter each round, and the runs that each gets in it.
_FINAL_ROUNDS = {1: ((16, 8), (6, 16), (2, 48)), 2: ((10, 6), (4, 14), (2, 24)), 3: ((6, 6), (2, 18))}
_FIRST_TO_GROW_ON = _FIRST_TO_OVERLAP = 3
_OVERLAPPING = ("guided", "tpe", "random")  # CMA-ES would discard a batch that an earlier generation proposed.
_USUAL_FRESH_RUNS, _FEWEST_RUNS = 200, 2


@dataclass(frozen=True)
class Method:
    """A method is a version of the search's procedure, with the emulator that aids it, if any.

    `overlaps` is False for one of many searches that run side by side, and so keep the workers busy without a delay.
    """

    version: int = VERSION
    emulator: Emulator | None = None
    overlaps: bool = True

    @property
    def grows_on(self) -> bool:
        """Whether a forecast grows the targets on where the model can. Earlier versions always scaled fresh runs."""
        return self.version >= _FIRST_TO_GROW_ON

    def batches_in_flight(self, sampler: str) -> int:
        """Return how many batches run at once. With two, the workers wait neither for a slow trial nor the sampler."""
        return 2 if self.overlaps and self.version >= _FIRST_TO_OVERLAP and sampler in _OVERLAPPING else 1

    def final_rounds(self, fresh_runs: int) -> list[tuple[int, int]]:
        """Return the number of finalists in each round, and the runs that each gets.

        A study that scores its winner on few runs need not choose it finely.
        """
        share = 1 if self.version == FIRST_VERSION else min(fresh_runs / _USUAL_FRESH_RUNS, 1)
        return [(places, max(round(share * runs), _FEWEST_RUNS)) for places, runs in _FINAL_ROUNDS[self.version]]
