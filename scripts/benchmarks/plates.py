"""Time `brwfit measure --out` on synthetic photographs of 12 megapixels, and again when nothing has changed.

    python -m scripts.benchmarks.plates [--plates 96] [--jobs J]

The dishes fill the height of the frame, and the colonies run from plain discs to swarms that nearly reach the rim.
Exits with 1 if 96 plates or more take over 2.5 s each, which is 4 minutes for 96. Leave the machine otherwise idle.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from PIL import Image, ImageDraw
from scipy import ndimage

SIZE = (4000, 3000)
REACHES = (0.85, 0.5, 0.0, 0.7, 0.25, 0.85, 0.6, 0.4)  # The colonies extend to these shares of the dish's radius.
SECONDS_PER_PLATE = 2.5


def swarm(reach: float, center: complex, dish: float, size: tuple[int, int], rng: np.random.Generator) -> Image.Image:
    """Draw tendrils that wander and fork from an inoculum, to `reach` times the dish's radius."""
    image = Image.new("L", size)
    pen, step = ImageDraw.Draw(image), 0.008 * dish
    pen.circle((center.real, center.imag), 0.11 * dish, 255)
    headings = 2 * np.pi * (np.arange(11) + rng.uniform(-0.25, 0.25, 11)) / 11
    tips = [(center + 0.1 * dish * np.exp(1j * heading), heading) for heading in headings]
    while tips:
        place, heading = tips.pop()
        limit = reach * dish * rng.uniform(0.8, 1)
        while abs(place - center) < limit:
            pen.circle((place.real, place.imag), 0.019 * dish, 255)
            heading += rng.normal(0, 0.05) + 0.04 * np.sin(np.angle(place - center) - heading)
            place += step * np.exp(1j * heading)
            if abs(place - center) > 0.25 * dish and rng.random() < 0.013:
                tips.append((place, heading + 0.5))
                heading -= 0.4
    return image


def photograph(reach: float, seed: int, size: tuple[int, int] = SIZE) -> Image.Image:
    """Draw a swarm on amber agar in a dish, on a dark bench, in uneven light."""
    rng = np.random.default_rng(seed)
    dish = size[1] * rng.uniform(0.42, 0.47)
    center = complex(*size) / 2 + complex(*rng.uniform(-0.02, 0.02, 2)) * size[1]
    y, x = np.ogrid[: size[1], : size[0]]
    distance = np.hypot(x - center.real, y - center.imag, dtype=np.float32) / np.float32(dish)
    colony = np.asarray(swarm(reach, center, dish, size, rng), np.float32) / 255
    scene = np.select([distance > 1, distance > 0.975], [0.08, 0.7], 0.3 + 0.3 * colony * (1.2 - 0.5 * distance))
    scene = 255 * ndimage.gaussian_filter(scene, size[1] / 1500) * (1.1 - 0.25 * x / size[0] - 0.1 * distance**2)
    colours = [tint * scene + 3 * rng.standard_normal(scene.shape, np.float32) for tint in (1, 0.9, 0.6)]
    return Image.fromarray(np.dstack(colours).clip(0, 255).astype(np.uint8))


def write_plates(folder: Path, count: int) -> None:
    """Draw a few plates and repeat them. Each copy gets other bytes after its picture, so that it is measured anew."""
    for number in range(count):
        path = folder / f"synthetic-{number}.jpg"
        if number < len(REACHES):
            photograph(REACHES[number], number).save(path, quality=92)
        else:
            shutil.copy(folder / f"synthetic-{number % len(REACHES)}.jpg", path)
            with path.open("ab") as file:
                file.write(str(number).encode())


def cost_of(words: list[str]) -> tuple[float, float, float]:
    """Run brwfit, and return the seconds, the CPU seconds of all its processes, and their greatest memory in GB."""
    started, peak, used = time.perf_counter(), 0, {}
    command = psutil.Popen([sys.executable, "-m", "brwfit", *words], stdout=subprocess.DEVNULL)
    while command.poll() is None:
        with suppress(psutil.Error):
            processes = [command, *command.children(recursive=True)]
            used |= {process.pid: sum(process.cpu_times()[:2]) for process in processes}
            peak = max(peak, sum(process.memory_info().rss for process in processes))
        time.sleep(0.2)
    if command.returncode:
        sys.exit(command.returncode)
    return time.perf_counter() - started, sum(used.values()), peak / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plates", type=int, default=96)
    parser.add_argument("--jobs", default="2")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_plates(Path(folder), options.plates)
        words = ["measure", folder, "--dish-mm", "90", "--out", f"{folder}/out", "--jobs", options.jobs]
        costs = {"first": cost_of(words), "second": cost_of(words)}
    for run, (seconds, cpu, memory) in costs.items():
        each = cpu / options.plates
        print(f"{run} run of {options.plates}: {seconds:.0f} s, {each:.2f} CPU seconds a plate, {memory:.2f} GB")
    return int(options.plates >= 96 and costs["first"][0] > SECONDS_PER_PLATE * options.plates)


if __name__ == "__main__":
    sys.exit(main())
