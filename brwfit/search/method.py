"""Some choices of a search are no settings. A study records them, so that a later release can reproduce it."""

from dataclasses import dataclass

from brwfit.search.response.emulator import Emulator

FIRST_VERSION, VERSION = 1, 3
# By version: the finalists that enter each round, and the runs that each gets in it.
_FINAL_ROUNDS = {1: ((16, 8), (6, 16), (2, 48)), 2: ((10, 6), (4, 14), (2, 24))}
_FINAL_ROUNDS[3] = _FINAL_ROUNDS[2]
_FIRST_TO_GROW_ON = 3
_USUAL_FRESH_RUNS, _FEWEST_RUNS = 200, 2


@dataclass(frozen=True)
class Method:
    """A method is a version of the search's procedure, with the emulator that aids it, if any."""

    version: int = VERSION
    emulator: Emulator | None = None

    @property
    def grows_on(self) -> bool:
        """Whether a forecast grows the targets on where the model can. Earlier versions always scaled fresh runs."""
        return self.version >= _FIRST_TO_GROW_ON

    def final_rounds(self, fresh_runs: int) -> list[tuple[int, int]]:
        """Return the number of finalists in each round, and the runs that each gets.

        A study that scores its winner on few runs need not choose it finely.
        """
        share = 1 if self.version == FIRST_VERSION else min(fresh_runs / _USUAL_FRESH_RUNS, 1)
        return [(places, max(round(share * runs), _FEWEST_RUNS)) for places, runs in _FINAL_ROUNDS[self.version]]
