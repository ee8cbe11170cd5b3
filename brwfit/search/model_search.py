"""One model's search runs batches of trials, then a race among the best, then a score on fresh seeds.

Where the method keeps two batches in flight, each is proposed from the results up to the one before last. That delay
is fixed, so the trials do not depend on when any of them finishes.
"""

import zlib
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.search.evaluate import Task, score, succeeded
from brwfit.search.method import Method
from brwfit.search.response.emulator import EmulatorResponse
from brwfit.search.runner import Runner
from brwfit.search.samplers.proposer import Proposer, runs_when_rough, wants_rough
from brwfit.search.settings import STEPPING_SAMPLERS, SearchSettings
from brwfit.search.space import Space
from brwfit.search.trials import Trial, Winner
from brwfit.search.turns import Job, in_turns

_TRIALS_PER_FINALIST = 10
_FEWEST_FINALISTS = 2
_FEWEST_RUNS_FOR_ERROR = 3


class ModelSearch:
    """This searches one model's space for the parameters with the least distance to the targets.

    Nothing depends on the number of trials asked for, so a longer study starts as the shorter one did.

    Parameters
    ----------
    runner : Runner
    space : Space
    settings : SearchSettings
    objective : Objective
    stored : list of Trial, optional
        The trials of an earlier command, from which the search goes on.
    method : Method, optional
        By default the latest version, with no emulator.
    """

    def __init__(
        self,
        runner: Runner,
        space: Space,
        settings: SearchSettings,
        objective: Objective,
        stored: list[Trial] | None = None,
        method: Method | None = None,
    ) -> None:
        self.method = method = method or Method()
        self.runner = runner
        self.simulator = simulator = runner.simulator
        self.space = space
        self.settings = settings
        self.objective = objective
        self.name = simulator.model.name
        self._has_rough = simulator.observer.rough is not None
        self.trials = [replace(trial, is_rough=self._is_rough(trial.number)) for trial in stored or []]
        self.start = space.point(space.start or simulator.model.start(objective.observed))
        self.emulator_response = EmulatorResponse(method.emulator, space, objective) if method.emulator else None
        if self.emulator_response:
            self.start = self.emulator_response.best_near(self.start)
        self._final_rounds = method.final_rounds(settings.fresh_runs)
        sampler_seed = zlib.crc32(f"{runner.seed} {self.name}".encode())
        self._proposer = Proposer(
            settings.sampler, self.start, objective, settings.batch, sampler_seed, self.emulator_response
        )
        self._told = 0  # The trials that the sampler has learned from. `_points` are those proposed after them.
        self._points = np.vstack([self._proposer.ask() for _ in range(method.batches_in_flight(settings.sampler))])
        self._started = len(self.trials)
        self._running: deque[Callable[[], list[Trial]]] = deque()

    @property
    def is_running(self) -> bool:
        """Whether a batch has been started and not yet finished."""
        return bool(self._running)

    def next_batch(self, limit: int) -> list[Trial]:
        """Run the rest of the current batch, or as much of it as makes `limit` trials."""
        self.start_batches(limit)
        return self.finish_batch() if self.is_running else []

    def start_batches(self, limit: int) -> None:
        """Hand the workers every trial that has been proposed, as far as makes `limit` trials."""
        self._learn()
        size = self.settings.batch
        while self._started < min(self._told + len(self._points), limit):
            end_of_batch = (self._started // size + 1) * size
            numbers = range(self._started, min(end_of_batch, limit))
            self._running.append(self._start(numbers))
            self._started = numbers.stop

    def finish_batch(self) -> list[Trial]:
        """Wait for the oldest running batch, add its trials to `trials`, and return them."""
        first = len(self.trials)
        self.trials += self._running.popleft()()
        self._learn()
        return self.trials[first:]

    def task(self, values: Mapping[str, Any], purpose: str, number: int, runs: int) -> Task:
        """Describe runs of these free values, on seeds that no other purpose or number shares."""
        is_rough = purpose == "trial" and self._is_rough(number)
        return self.runner.task(self.space.complete(values), f"{self.name} {purpose}", number, runs, is_rough)

    def winner(self) -> Winner:
        """Choose the fit, and score it on fresh seeds."""
        return in_turns([self.race()])[0]

    def race(self) -> Job[Winner]:
        """Find the `winner`, as a job that can take turns with others."""
        best = yield from self.best_finalist()
        return (yield from self.scored(best))

    def best_finalist(self) -> Job[Trial]:
        """Run the finalists again, with more runs for those that stay close. The best trial is mostly luck."""
        finalists = self._finalists()
        runs: dict[int, list[Array]] = {trial.number: [] for trial in finalists}
        for stage, (places, count) in enumerate(self._final_rounds):
            finalists = finalists[:places]
            if len(finalists) == 1:
                break
            tasks = [self.task(trial.values, f"final {stage}", trial.number, count) for trial in finalists]
            wait = self.runner.start(tasks)
            yield
            for trial, rows in zip(finalists, wait(), strict=True):
                runs[trial.number].append(rows)
            finalists.sort(key=lambda trial: score(self.objective, np.concatenate(runs[trial.number])))
        return finalists[0]

    def scored(self, trial: Trial) -> Job[Winner]:
        """Score the chosen trial on fresh seeds."""
        task = self.task(trial.values, "fresh", 0, self.settings.fresh_runs)
        wait = self.runner.start([task])
        yield
        (fresh,) = wait()
        grown = succeeded(fresh)
        error = self.objective.standard_error(grown) if len(grown) >= _FEWEST_RUNS_FOR_ERROR else 0.0
        return Winner(trial, dict(task.values), fresh, score(self.objective, fresh), round(error, 6))

    def _start(self, numbers: range) -> Callable[[], list[Trial]]:
        """Hand these trials to the workers, and return a function that waits for them."""
        points = [self._points[number - self._told] for number in numbers]
        values = [self.space.values(point) for point in points]
        tasks = [self.task(free, "trial", n, self._runs_in(n)) for n, free in zip(numbers, values, strict=True)]
        wait = self.runner.start(tasks)
        return lambda: [
            Trial(number, free, runs, score(self.objective, runs), point, is_rough=self._is_rough(number))
            for number, point, free, runs in zip(numbers, points, values, wait(), strict=True)
        ]

    def _learn(self) -> None:
        """Tell the sampler the finished batches. Their last trials then hold its state."""
        size = self.settings.batch
        while self._told + size <= len(self.trials):
            last = self._told + size - 1
            batch = self.trials[self._told : last + 1]
            as_run = [self._as_run(trial, point) for trial, point in zip(batch, self._points[:size], strict=True)]
            self.trials[last] = replace(self.trials[last], sampler_state=self._proposer.tell(as_run))
            self._told += size
            self._points = np.vstack([self._points[size:], self._proposer.ask()])

    def _is_rough(self, number: int) -> bool:
        return self._has_rough and wants_rough(self.settings.sampler, number)

    def _runs_in(self, number: int) -> int:
        settings = self.settings
        return runs_when_rough(settings.sampler, settings.runs) if self._is_rough(number) else settings.runs

    def _as_run(self, trial: Trial, proposed: Array) -> Trial:
        """Return the trial with the point at which it was run.

        Another processor rounds differently, so a replay there proposes other points than those that were run.
        """
        if trial.point is not None:
            return trial
        replayed = self.space.values(proposed)
        # The replayed point has the digits that rounding took from the stored values, where the two agree.
        agrees = [replayed[name] == trial.values[name] for name in self.space.names]
        return replace(trial, point=np.where(agrees, proposed, self.space.point(trial.values)))

    def _finalists(self) -> list[Trial]:
        """Return the best scorers and, for the guided sampler, the centres of the best batches, in equal numbers."""
        if self.settings.sampler in STEPPING_SAMPLERS:  # Its last centre already averages over the trials.
            centre = self.trials[:: self.settings.batch][-1]
            if len(succeeded(centre.runs)):
                return [centre]
        places = min(self._final_rounds[0][0], _FEWEST_FINALISTS + len(self.trials) // _TRIALS_PER_FINALIST)
        size = self.settings.batch
        ranked = sorted(self.trials, key=lambda trial: trial.distance)
        batches = [self.trials[start : start + size] for start in range(0, len(self.trials), size)]
        batches.sort(key=lambda batch: float(np.mean([trial.distance for trial in batch])))
        guesses = [batch[0] for batch in batches[: places // 2]] if self.settings.sampler == "guided" else []
        by_number = {trial.number: trial for trial in [*guesses, *ranked]}
        return list(by_number.values())[:places]
