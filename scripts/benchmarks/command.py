"""Time a brwfit command, alone or in turn with another checkout of brwfit. Leave the machine otherwise idle.

    python -m scripts.benchmarks.command --against ../other "search --target colony_fig3a.png --out {out}"
    python -m scripts.benchmarks.command --after "search --target trypanosome --out {out}" "posterior {out}"

Each run has a new folder for {out}. A first run of each checkout compiles its kernels, and is not counted.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

THIS_CHECKOUT = Path(__file__).resolve().parents[2]
_RSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


@dataclass(frozen=True)
class Cost:
    """This is what a command took. The CPU seconds include its workers', and the memory is its largest process's."""

    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.cpu:.1f} CPU s, {self.megabytes:.0f} MB"


class Checkout:
    """This runs one checkout's brwfit, and keeps its compiled kernels and its results in `scratch`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        if not (path / "brwfit").is_dir():
            sys.exit(f"{path} is no checkout of brwfit")
        self.path = path.resolve()
        self._out, self._prepared, self._kernels = scratch / "out", scratch / "prepared", scratch / "kernels"

    def prepare(self, command: str) -> None:
        """Run a command whose {out} every later run starts from."""
        self.run(command)
        self._out.rename(self._prepared)

    def run(self, command: str, cold: bool = False) -> Cost:
        shutil.rmtree(self._out, ignore_errors=True)
        if self._prepared.exists():
            shutil.copytree(self._prepared, self._out)
        if cold:
            shutil.rmtree(self._kernels, ignore_errors=True)
        words = [word.replace("{out}", str(self._out)) for word in shlex.split(command)]
        # Without a safe path, a checkout in the working folder would be imported instead.
        settings = {"PYTHONPATH": str(self.path), "PYTHONSAFEPATH": "1", "NUMBA_CACHE_DIR": str(self._kernels)}
        with tempfile.TemporaryFile("w+") as output:
            started = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-m", "brwfit", *words], env=os.environ | settings, stdout=output, stderr=output
            )
            _, status, usage = os.wait4(process.pid, 0)
            wall = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                output.seek(0)
                sys.exit(f"{output.read()}\nThe command failed in {self.path}.")
        return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / _RSS_PER_MEGABYTE)


def median_and_range(values: list[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", help="what follows `brwfit`, in quotes; {seed} stands for the number of the repeat")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="give this checkout's times over that one's")
    parser.add_argument("--after", metavar="COMMAND", help="fill {out} with this first, untimed")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cold", action="store_true", help="compile in every run, as after installing")
    options = parser.parse_args()
    paths = [THIS_CHECKOUT, *filter(None, [options.against])]
    with tempfile.TemporaryDirectory() as scratch:
        checkouts = [Checkout(path, Path(tempfile.mkdtemp(dir=scratch))) for path in paths]
        costs: dict[Checkout, list[Cost]] = {checkout: [] for checkout in checkouts}
        for checkout in checkouts:
            if options.after:
                checkout.prepare(options.after)
            if not options.cold:
                first = checkout.run(options.command.replace("{seed}", "0"))
                print(f"{checkout.path}, compiling, not counted: {first}", flush=True)
        for repeat in range(options.repeats):
            for checkout in reversed(checkouts) if repeat % 2 else checkouts:
                costs[checkout].append(checkout.run(options.command.replace("{seed}", str(repeat)), options.cold))
                print(f"{checkout.path}: {costs[checkout][-1]}", flush=True)
    for checkout, taken in costs.items():
        print(f"{checkout.path}, seconds: {median_and_range([cost.wall for cost in taken])}")
    if options.against:
        pairs = list(zip(*costs.values(), strict=True))
        print(f"Ratio of wall times: {median_and_range([ours.wall / theirs.wall for ours, theirs in pairs])}")
        print(f"Ratio of CPU times: {median_and_range([ours.cpu / theirs.cpu for ours, theirs in pairs])}")


if __name__ == "__main__":
    main()
