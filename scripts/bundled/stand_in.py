"""Make targets/colony_fig3a.png: a synthetic photograph of a dense, tip-splitting colony in a dish.

The colony is no branching random walk. It grows by nutrient-limited reaction-diffusion, with active
cells b, nutrient n and resting cells s:

    db/dt = div(σ n b grad b) + n b - μ b        dn/dt = lap n - n b        ds/dt = μ b

Cells move only where there are both cells and food. A bump in the front reaches more food and runs
ahead, so the front breaks into fingers whose tips split.
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo
from scipy import ndimage

from brwfit.common.arrays import Array

TARGET = Path(__file__).resolve().parents[2] / "targets" / "colony_fig3a.png"
SIDE = 900
DISH_RADIUS = 0.47 * SIDE
COLONY_RADIUS = 0.34 * SIDE

GRID = 480
REACH = 190
SPACING = 0.7
TIME_STEP = 0.125
MOTILITY = 0.7
RESTING_RATE = 0.22
NUTRIENT = 1.35
# Each neighbour of the nine-point stencil once, with the weights that make its leading error isotropic.
LINKS = (
    (np.s_[1:, :], np.s_[:-1, :], 2 / 3),
    (np.s_[:, 1:], np.s_[:, :-1], 2 / 3),
    (np.s_[1:, 1:], np.s_[:-1, :-1], 1 / 6),
    (np.s_[1:, :-1], np.s_[:-1, 1:], 1 / 6),
)


def distance_from_middle(side: int) -> Array:
    rows, columns = np.indices((side, side)) - (side - 1) / 2
    return np.hypot(rows, columns)


def smooth_noise(rng: np.random.Generator, side: int, grain: float) -> Array:
    noise = ndimage.gaussian_filter(rng.standard_normal((side, side)), grain)
    return noise / noise.std()


def diffusion(amount: Array, mobility: Array | None = None) -> Array:
    """div(mobility grad amount), with nothing lost at the edges."""
    change = np.zeros_like(amount)
    for here, there, weight in LINKS:
        flow = (amount[there] - amount[here]) * (weight / SPACING**2)
        if mobility is not None:
            flow *= (mobility[here] + mobility[there]) / 2
        change[here] += flow
        change[there] -= flow
    return change


def grow_colony(rng: np.random.Generator) -> Array:
    """The density of cells, active and resting, when the front nears the edge of the grid."""
    radius = distance_from_middle(GRID)
    # Uneven agar seeds the instability, and drowns what is left of the grid's axes.
    motility = (MOTILITY * np.exp(0.1 * smooth_noise(rng, GRID, 1.3))).astype(np.float32)
    active = (radius < 6).astype(np.float32)
    nutrient = np.full_like(active, NUTRIENT)
    resting = np.zeros_like(active)
    while (reach := radius[active > 0.02].max()) < REACH:
        start = max(0, int(GRID / 2 - reach - 45))  # Further out nothing has changed yet.
        window = np.s_[start : GRID - start, start : GRID - start]
        b, n, s = active[window], nutrient[window], resting[window]
        for _ in range(50):
            eaten, stopped = n * b, RESTING_RATE * b
            b += TIME_STEP * (diffusion(b, motility[window] * eaten) + eaten - stopped)
            n += TIME_STEP * (diffusion(n) - eaten)
            s += TIME_STEP * stopped
            b[b < 1e-9] = 0  # Denormal numbers are slow.
    return active + resting


def opacity_of(density: Array) -> Array:
    """The colony at the photograph's size, from 0 on bare agar to 1."""
    zoom = REACH / COLONY_RADIUS
    places = (np.indices((SIDE, SIDE)) - (SIDE - 1) / 2) * zoom + (GRID - 1) / 2
    enlarged = ndimage.map_coordinates(ndimage.gaussian_filter(density, 0.6), places, order=3) / NUTRIENT
    return np.clip((enlarged - 0.85) / 0.3, 0, 1) * np.clip(0.6 + 0.2 * enlarged, 0, 1)


def photograph(opacity: Array, rng: np.random.Generator) -> Image.Image:
    """A light colony on agar, in a dish with a glaring rim, lit from one side."""
    radius = distance_from_middle(SIDE)
    y, x = np.indices((SIDE, SIDE)) / SIDE - 0.5
    scene = 0.07 + 0.2 * np.clip(DISH_RADIUS - radius, 0, 1) + 0.5 * opacity
    glare = 0.3 + 0.45 * np.cos(np.arctan2(y, x) + 2.3) ** 8
    for wall, strength in ((DISH_RADIUS, 1.0), (DISH_RADIUS - 13, 0.55)):
        scene += strength * glare * np.exp(-(((radius - wall) / 3) ** 2))
    light = 1 - 0.35 * x - 0.2 * y - 0.5 * (x**2 + y**2)
    exposed = ndimage.gaussian_filter(scene * light, 0.7) + rng.normal(0, 0.011, scene.shape)
    image = Image.fromarray(np.round(255 * exposed.clip(0, 1)).astype(np.uint8))
    ImageDraw.Draw(image).text((14, SIDE - 50), "synthetic", fill=235, font=ImageFont.load_default(34))
    return image


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the synthetic stand-in for a colony photograph.")
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--out", type=Path, default=TARGET)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    label = PngInfo()
    label.add_text("brwfit", "synthetic")
    photograph(opacity_of(grow_colony(rng)), rng).save(arguments.out, pnginfo=label, optimize=True)
    print(f"{arguments.out}: {arguments.out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
