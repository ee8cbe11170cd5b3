"""The search of one family: batches of trials, then a contest among the best, then a score on fresh seeds."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.params import Params
from brwfit.observables.distance import Yardstick
from brwfit.search.evaluate import Task, score, seeds_for, succeeded
from brwfit.search.pool import Pool
from brwfit.search.samplers import Proposer
from brwfit.search.settings import StudySettings
from brwfit.search.space import Space
from brwfit.search.starts import first_guess

# Finalists that enter each round, and the runs that each gets in it.
FINAL_ROUNDS = ((16, 8), (6, 16), (2, 48))
_TRIALS_PER_FINALIST = 10


@dataclass(frozen=True)
class Trial:
    number: int
    values: dict[str, Any]
    runs: Array
    distance: float


@dataclass(frozen=True)
class Winner:
    trial: Trial
    params: Params
    fresh: Array
    distance: float
    error: float


class FamilySearch:
    """Nothing depends on the number of trials asked for, so a longer study starts as the shorter one did."""

    def __init__(
        self,
        family: str,
        space: Space,
        settings: StudySettings,
        yardstick: Yardstick,
        stored: list[Trial] | None = None,
    ) -> None:
        self.family, self.space, self.settings, self.yardstick = family, space, settings, yardstick
        self.trials = list(stored or [])
        start = space.point(first_guess(yardstick.targets) if family == "colony" else {})
        sampler_seed = zlib.crc32(f"{settings.seed} {family}".encode())
        self._proposer = Proposer(settings.sampler, start, yardstick, settings.batch, sampler_seed)
        self._points = self._proposer.ask()
        self._told = 0

    def next_batch(self, pool: Pool, limit: int) -> list[Trial]:
        """Run the rest of the current batch, or as much of it as makes `limit` trials."""
        batch = self.settings.batch
        while self._told + batch <= len(self.trials):
            finished = self.trials[self._told : self._told + batch]
            self._proposer.tell([trial.runs for trial in finished], [trial.distance for trial in finished])
            self._told += batch
            self._points = self._proposer.ask()
        numbers = range(len(self.trials), min(self._told + batch, limit))
        values = [self.space.values(self._points[number - self._told]) for number in numbers]
        tasks = [self.task(v, "trial", n, self.settings.runs) for n, v in zip(numbers, values, strict=True)]
        results = zip(numbers, values, pool.run(tasks), strict=True)
        new = [Trial(number, v, runs, score(self.yardstick, runs)) for number, v, runs in results]
        self.trials += new
        return new

    def task(self, values: dict[str, Any], purpose: str, number: int, runs: int) -> Task:
        seeds = seeds_for(self.settings.seed, f"{self.family} {purpose}", number, runs)
        return Task(self.space.params(values), seeds, self.settings.frame, self.settings.max_nodes)

    def winner(self, pool: Pool) -> Winner:
        """The best trial is mostly luck, so the finalists run again, with more runs for those that stay close."""
        finalists = self._finalists()
        runs: dict[int, list[Array]] = {trial.number: [] for trial in finalists}
        for stage, (places, count) in enumerate(FINAL_ROUNDS):
            finalists = finalists[:places]
            tasks = [self.task(trial.values, f"final {stage}", trial.number, count) for trial in finalists]
            for trial, rows in zip(finalists, pool.run(tasks), strict=True):
                runs[trial.number].append(rows)
            finalists.sort(key=lambda trial: score(self.yardstick, np.concatenate(runs[trial.number])))
        task = self.task(finalists[0].values, "fresh", 0, self.settings.fresh_runs)
        (fresh,) = pool.run([task])
        error = self.yardstick.standard_error(succeeded(fresh)) if len(succeeded(fresh)) > 2 else 0.0
        return Winner(finalists[0], task.params, fresh, score(self.yardstick, fresh), round(error, 6))

    def _finalists(self) -> list[Trial]:
        """Half are the best scorers; half open the best batches, where the guided sampler puts its best guess."""
        places, size = (min(FINAL_ROUNDS[0][0], 2 + len(self.trials) // _TRIALS_PER_FINALIST), self.settings.batch)
        ranked = sorted(self.trials, key=lambda trial: trial.distance)
        batches = [self.trials[start : start + size] for start in range(0, len(self.trials), size)]
        batches.sort(key=lambda batch: float(np.mean([trial.distance for trial in batch])))
        guesses = [batch[0] for batch in batches[: places // 2]] if self.settings.sampler == "guided" else []
        return list({trial.number: trial for trial in [*guesses, *ranked]}.values())[:places]
