"""Jobs that do not depend on each other take turns in one thread, so that together they fill the workers.

A job is a generator. It yields once it has handed out runs, and waits for them only when its turn comes again.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import TypeVar

Result = TypeVar("Result")
Job = Generator[None, None, Result]

_MOST_AT_ONCE = 32  # Each holds its trials in memory.


def in_turns(jobs: Iterable[Job[Result]], meanwhile: Callable[[], None] | None = None) -> list[Result]:
    """Run the jobs to their ends, and return what each returned, in their order.

    `meanwhile` is called once, when they have handed out their first runs.
    """
    waiting = enumerate(jobs)
    active = deque(islice(waiting, _MOST_AT_ONCE))
    results: dict[int, Result] = {}

    def take_turn() -> None:
        number, job = active.popleft()
        try:
            next(job)
            active.append((number, job))
        except StopIteration as end:
            results[number] = end.value
            active.extend(islice(waiting, 1))

    for _ in range(len(active)):
        take_turn()
    if meanwhile:
        meanwhile()
    while active:
        take_turn()
    return [results[number] for number in sorted(results)]
