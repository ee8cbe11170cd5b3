"""Time a brwfit command with nothing compiled yet, and watch its processes' memory. Leave the machine otherwise idle.

python -m scripts.benchmarks.command search --target colony_fig3a.png --out results/timed
"""

import os
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        started, peak = time.perf_counter(), 0
        command = psutil.Popen(
            [sys.executable, "-m", "brwfit", *sys.argv[1:]], env=os.environ | {"NUMBA_CACHE_DIR": cache}
        )
        while command.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(process.memory_info().rss for process in [command, *command.children(True)]))
            time.sleep(0.1)
    print(f"{time.perf_counter() - started:.0f} s; the largest process reached {peak / 2**20:.0f} MB")
    sys.exit(command.returncode)


if __name__ == "__main__":
    main()
