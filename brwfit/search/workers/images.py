"""Many images are read in local workers, if there are enough to repay the workers' start."""

import time
from collections.abc import Callable, Generator, Sequence

from brwfit.search.workers.pool import Item, Pool, Result

WORTH_WORKERS = 15  # Workers take a while to start, so by default they wait for this many seconds of work.
WORKER_MEMORY = 10**9  # By default there are no more workers than can have this many bytes each.


def map_images(
    function: Callable[[Item], Result], images: Sequence[Item], jobs: int | None
) -> Generator[Result, None, None]:
    """Yield the function's result for each image in order. The first are done here, which compiles the kernels."""
    pool = Pool(jobs, bytes_each=WORKER_MEMORY)
    done, is_worth_workers = 0, False
    while done < len(images) and not is_worth_workers:
        started = time.monotonic()
        result = function(images[done])
        done += 1
        seconds_left = (time.monotonic() - started) * (len(images) - done)
        is_long = done > 1 and seconds_left > WORTH_WORKERS
        is_worth_workers = pool.jobs > 1 and (is_long or jobs is not None)
        yield result
    if done < len(images):
        with pool:
            yield from pool.map(function, images[done:])
