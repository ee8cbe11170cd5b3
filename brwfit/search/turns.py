"""Jobs that do not depend on each other take turns in one thread, so that together they fill the workers.

A job is a generator. It yields once it has handed out runs, and waits for them only when its turn comes again.
"""

from collections import deque
from collections.abc import Generator, Iterable
from itertools import islice
from typing import TypeVar

Result = TypeVar("Result")
Job = Generator[None, None, Result]

_MOST_AT_ONCE = 32  # Each holds its trials in memory.


def in_turns(jobs: Iterable[Job[Result]]) -> list[Result]:
    """Run the jobs to their ends, and return what each returned, in their order."""
    waiting = enumerate(jobs)
    active = deque(islice(waiting, _MOST_AT_ONCE))
    results: dict[int, Result] = {}
    while active:
        number, job = active.popleft()
        try:
            next(job)
            active.append((number, job))
        except StopIteration as end:
            results[number] = end.value
            active.extend(islice(waiting, 1))
    return [results[number] for number in sorted(results)]
