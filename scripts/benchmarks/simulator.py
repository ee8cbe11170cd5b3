"""The simulator's speed and memory on one core, as ratios within this run. Leave the machine otherwise idle."""

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import brwfit
from brwfit.report import pictures
from brwfit.report.style import saved
from tests.plain_walk import grow_plainly

PEAK_MEMORY = """
import threading, time, psutil, brwfit
peak, me = [0], psutil.Process()
def watch():
    while True:
        peak[0] = max(peak[0], me.memory_info().rss)
        time.sleep(0.001)
threading.Thread(target=watch, daemon=True).start()
colony = brwfit.simulate({!r})
print(f"{{max(peak[0], me.memory_info().rss) / 2**20:.0f}} MB for {{len(colony):,}} nodes")
"""


def free_walk(generations: int, seed: int) -> np.ndarray:
    """A vectorised NumPy walk with no interactions."""
    rng, layers = np.random.default_rng(seed), [np.zeros((1, 2))]
    for _ in range(generations):
        angles = rng.uniform(0, 2 * np.pi, 2 * len(layers[-1]))
        layers.append(np.repeat(layers[-1], 2, axis=0) + np.column_stack([np.cos(angles), np.sin(angles)]))
    return np.concatenate(layers)


def seconds(work: Callable[[int], object], repeats: int) -> float:
    times = []
    for seed in range(repeats):
        started = time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def growing(values: dict, repeats: int) -> float:
    return seconds(lambda seed: brwfit.simulate(values, seed), repeats)


def memory(values: dict) -> str:
    return subprocess.check_output([sys.executable, "-c", PEAK_MEMORY.format(values)], text=True).strip()


def main() -> None:
    pictures.pair(brwfit.simulate({"generations": 12}))
    free, fifteen = seconds(lambda seed: free_walk(15, seed), 31), growing({"generations": 15}, 31)
    twenty = growing({"generations": 20}, 5)
    print(f"15 generations: {fifteen * 1e3:.0f} ms, {fifteen / free:.1f} times the free walk")
    print(f"20 generations: {twenty:.2f} s, {twenty / fifteen:.0f} times 15; {memory({'generations': 20})}")
    plain = seconds(lambda seed: grow_plainly(brwfit.Params(generations=11), seed), 1)
    print(f"11 generations: the plain simulator takes {plain / growing({'generations': 11}, 31):.0f} times as long")
    for keep in ("random", "leaders"):
        culled = {"culling": {"max_tips": 10_000, "keep": keep}, "keep": "living"}
        short, long = (growing({**culled, "generations": count}, 1) for count in (250, 1000))
        peak = memory({**culled, "generations": 1000}) if keep == "leaders" else ""
        print(f"1,000 generations, 10,000 {keep}: {long:.1f} s, {long / short:.2f} times 250 generations; {peak}")
    million = brwfit.simulate({"generations": 20})
    print(f"Drawing a million tips: {seconds(lambda _: saved(pictures.pair(million), 'png'), 1):.1f} s")


if __name__ == "__main__":
    main()
