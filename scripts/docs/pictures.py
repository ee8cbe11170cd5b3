"""Draw the manual's gallery and its tutorials' pictures. Every colony in them is simulated or synthetic.

    python -m scripts.docs.pictures [NAME ...]

A NAME is one of rules, parameters, observables, masks, tutorials and films. By default all are drawn.
"""

import argparse
import io
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import brwfit
from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import colony_in_frame
from brwfit.imaging.overlay import OUTLINE, overlay
from brwfit.model.paths import lineage_paths
from brwfit.observables.shape import branches, outline, sholl
from brwfit.observables.shape.core import find_core, fringe
from brwfit.observables.shape.geometry import Shape
from brwfit.report.style import BLUE, VERMILION, saved
from scripts.docs import tutorials
from scripts.docs.run import DOCS
from scripts.verification import independent_colonies

PICTURES = DOCS / "pictures"
TILE, CAPTION = 260, 26  # Pixels: a colony's side, and the height of the line above it.
COLOURS = 128  # In a file's palette, which keeps it small.
RIGHT_OVERLAP = 0.9  # Intersection over union with the true mask.

Tile = tuple[str, Array]  # A caption, and a mask or a uint8 image.

RULE_WEIGHTS = (0.1, 1, 10)
RULE_SHEETS = {
    "rules-space": ("random", "lattice", "bias", "outward"),
    "rules-density": ("density", "cluster", "cloud", "avoid"),
    "rules-genealogy": ("parent", "lean", "kin"),
}
# A sparse colony, in which one change shows.
PLAIN = {
    "founders.count": 8,
    "branching.chance": 0.15,
    "branching.trend": 0,
    "branching.crowding": 1,
    "branching.angle": 50,
    "branching.side_chance": 0,
    "branching.side_delay": 5,
    "branching.side_angle": 70,
    "trails.reach": 4,
    "trails.contact": 0.3,
    "sibling_variance": 8,
    "stroke_width": 1,
    "body.taper": 0,
    "variability": 0,
}
PARAMETER_SHEETS = {
    "founders": {"founders.count": (3, 8, 30), "founders.radius": (1, 10, 40)},
    "branching": {
        "branching.chance": (0.02, 0.15, 0.6),
        "branching.angle": (15, 50, 130),
        "branching.side_chance": (0.01, 0.1, 0.5),
        "branching.stop_chance": (0, 0.04, 0.1),
    },
    "paths": {"sibling_variance": (2, 20, 60), "chirality": (-6, 0, 6), "speed_variance": (0, 0.2, 0.4)},
    "crowding": {"trails.reach": (1.5, 4, 12), "trails.contact": (0, 0.45, 0.9), "trails.slowdown": (0.05, 1, 4)},
    "nutrient": {"nutrient.demand": (0.1, 1, 6), "weights.nutrient": (0.03, 0.5, 5)},
    "body": {
        "stroke_width": (0.4, 1, 3),
        "body.taper": (-0.8, 0, 0.95),
        "body.core_growth": (0, 0.2, 0.5),
        "body.yielding": (0, 0.6, 1.2),
    },
}
# What else a parameter needs before it shows.
STAGES: dict[str, dict[str, float]] = {
    "nutrient.demand": {"branching.chance": 0.6, "stroke_width": 1.5, "weights.nutrient": 0.5},
    "weights.nutrient": {"branching.chance": 0.6, "stroke_width": 1.5, "nutrient.demand": 2},
    "body.yielding": {"stroke_width": 3},
}


def save(image: Image.Image, path: Path) -> None:
    reduced = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    reduced.putpalette([255 if level > 245 else level for level in reduced.getpalette()])  # The page stays white.
    reduced.save(path, optimize=True)
    print(f"{path.relative_to(DOCS.parent)}: {path.stat().st_size / 1000:.0f} kB")


def save_figure(figure: Figure, path: Path) -> None:
    save(Image.open(io.BytesIO(saved(figure, "png", dpi=100))), path)


def save_sheet(name: str, rows: Sequence[Sequence[Tile]], origin: str = "simulated", side: int = TILE) -> None:
    """Captioned tiles, over a line that says where the colonies come from."""
    sheet = Image.new("RGB", (side * len(rows[0]), (side + CAPTION) * len(rows) + CAPTION), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(15)
    for row, tiles in enumerate(rows):
        for column, (caption, pixels) in enumerate(tiles):
            left, top = column * side, row * (side + CAPTION)
            image = Image.fromarray(np.where(pixels, 50, 255).astype(np.uint8) if pixels.dtype == bool else pixels)
            sheet.paste(image.resize((side - 6, side - 6), Image.Resampling.LANCZOS), (left + 3, top + CAPTION))
            pen.text((left + side / 2, top + 6), caption, "black", font, anchor="ma")
    pen.text((sheet.width - 6, sheet.height - 6), origin, "dimgrey", font, anchor="rd")
    save(sheet, PICTURES / f"{name}.png")


def plain_colony(changes: Mapping[str, Any], seed: int = 1) -> brwfit.Colony:
    return brwfit.simulate(brwfit.preset("synthetic-stand-in").updated({**PLAIN, **changes}), seed)


def draw_rules() -> None:
    def tile(rule: str, weight: float) -> Tile:
        rival = brwfit.preset("random" if rule == "parent" else "parent")
        colony = brwfit.simulate(rival.updated({f"weights.{rule}": weight, "generations": 11}), seed=1)
        return f"weights.{rule} = {weight}", lineage_paths(colony, 2 * TILE)

    for name, rules in RULE_SHEETS.items():
        save_sheet(name, [[tile(rule, weight) for weight in RULE_WEIGHTS] for rule in rules])


def draw_parameters() -> None:
    def tile(name: str, value: float) -> Tile:
        colony = plain_colony(STAGES.get(name, {}) | {name: value})
        return f"{name} = {value}", brwfit.render(colony, 2 * TILE)

    for sheet, parameters in PARAMETER_SHEETS.items():
        rows = [[tile(name, value) for value in values] for name, values in parameters.items()]
        save_sheet(f"parameters-{sheet}", rows)


def _mark(axes: Axes, shape: Shape, pixels: Array, size: float, **look: Any) -> None:
    rows, columns = np.divmod(pixels, shape.mask.shape[1])
    axes.scatter(columns, rows, size, linewidths=0, **look)


def _circle(axes: Axes, shape: Shape, radius: float, **look: Any) -> None:
    axes.add_patch(Circle((shape.centre.real, shape.centre.imag), radius, fill=False, clip_on=False, **look))


def _fractal(axes: Axes, shape: Shape) -> str:
    side = len(shape.mask) // 24
    corners = np.unique(np.argwhere(shape.mask) // side, axis=0) * side
    axes.bar(corners[:, 1], side, side, corners[:, 0], align="edge", fill=False, edgecolor=BLUE, linewidth=0.5)
    return "fractal: boxes that the colony touches"


def _branches(axes: Axes, shape: Shape) -> str:
    graph = branches.skeleton(shape)
    _mark(axes, shape, graph.pixels, 1, color="black")
    _mark(axes, shape, graph.path[graph.end_positions[graph.degree[graph.ends] >= 3]], 22, color=BLUE, marker="s")
    _mark(axes, shape, graph.tip_pixels, 22, color=VERMILION)
    return "branches: tips ● and junctions ■"


def _direction(axes: Axes, shape: Shape) -> str:
    graph, chord = branches.skeleton(shape), round(0.06 * shape.radius)
    for path in np.split(graph.path, graph.starts[1:-1]):
        points = shape.offsets(path[::chord])
        for start, step in zip(points, np.diff(points), strict=False):
            is_radial = np.cos(2 * np.angle(step / (start + step / 2))) > 0.5
            ends = shape.centre + np.conj([start, start + step])
            axes.plot(ends.real, ends.imag, color=BLUE if is_radial else VERMILION, linewidth=1.5)
    return "direction: within 30° of outward (blue)"


def _widths(axes: Axes, shape: Shape) -> str:
    pixels = branches.skeleton(shape).pixels
    pixels = pixels[np.abs(shape.offsets(pixels)) > fringe(shape).start]
    _mark(axes, shape, pixels, 5, c=branches.clearances(shape).ravel()[pixels], cmap="viridis")
    return "widths: thin (dark) to thick (light)"


def _radial(axes: Axes, shape: Shape) -> str:
    for radius in np.arange(1, 11) / 10 * shape.radius:
        _circle(axes, shape, radius, color=BLUE, linewidth=0.6)
    core = find_core(shape)
    axes.add_patch(Circle((core.centre.real, core.centre.imag), core.radius, fill=False, color=VERMILION, linewidth=2))
    return "radial: rings, and the core (orange)"


def _sholl(axes: Axes, shape: Shape) -> str:
    radii = np.array([0.35, 0.6, 0.85]) * shape.radius
    for radius in radii:
        _circle(axes, shape, radius, color=BLUE, linewidth=1.2)
    return f"sholl: {', '.join(str(sholl.branches_crossing(shape, radius)) for radius in radii)} crossings"


def _outline(axes: Axes, shape: Shape) -> str:
    reach = outline._rays(shape).reach
    envelope = ndimage.maximum_filter1d(reach, len(reach) // 32, mode="wrap")
    points = shape.centre + shape.radius * envelope * np.exp(2j * np.pi * np.arange(len(reach)) / len(reach))
    axes.fill(points.real, points.imag, fill=False, color=BLUE, linewidth=1.5)
    return "outline: the envelope"


def _texture(axes: Axes, shape: Shape) -> str:
    edge = np.flatnonzero(shape.mask & ~ndimage.binary_erosion(shape.mask))
    filled = ndimage.uniform_filter(shape.mask.astype(float), round(0.06 * shape.radius)).ravel()[edge]
    _mark(axes, shape, edge, 3, color=np.where(filled < 0.5, BLUE, VERMILION).tolist())
    return "texture: convex (blue) or concave edge"


def _variety(axes: Axes, shape: Shape) -> str:
    tips = shape.centre + shape.offsets(branches.skeleton(shape).tip_pixels).conj()
    for tip in tips:
        axes.plot([shape.centre.real, tip.real], [shape.centre.imag, tip.imag], color=BLUE, linewidth=0.6)
    return "variety: how unequally far the tips reach"


def draw_observables() -> None:
    colony = plain_colony({"stroke_width": 1.6, "body.taper": 0.6, "body.core_growth": 0.15, "chirality": 2})
    shape = Shape(brwfit.render(colony, 512))
    figure = Figure(figsize=(9.6, 10), layout="constrained")
    panels = figure.subplots(3, 3).ravel()
    drawers = (_fractal, _branches, _direction, _widths, _radial, _sholl, _outline, _texture, _variety)
    for axes, drawer in zip(panels, drawers, strict=True):
        axes.imshow(shape.mask, cmap="Greys", vmax=3.5)
        axes.set_title(drawer(axes, shape), fontsize=10.5)
        axes.set_axis_off()
    figure.suptitle("A simulated colony")
    save_figure(figure, PICTURES / "observables.png")


def _photograph(scene: Array) -> Array:
    """Blurred and noisy, from brightnesses between 0 and 1."""
    exposed = ndimage.gaussian_filter(scene, 0.7) + np.random.default_rng(0).normal(0, 0.008, scene.shape)
    return np.round(255 * exposed.clip(0, 1)).astype(np.uint8)


def _hard_images() -> list[tuple[Array, Mask, dict[str, Any]]]:
    """For each: the image, the true mask, and the option that mends it."""
    colony = plain_colony({"stroke_width": 2, "body.core_growth": 0.15})

    def placed(size: int, left: int, top: int) -> Mask:
        return np.pad(brwfit.render(colony, size), ((top, 400 - size - top), (left, 400 - size - left)))

    def disc(x: int, y: int, radius: int) -> Mask:
        rows, columns = np.ogrid[:400, :400]
        return np.hypot(columns - x, rows - y) < radius

    small, large, whole = placed(150, 15, 235), placed(250, 135, 15), placed(340, 30, 30)
    blot = disc(255, 145, 90) | disc(300, 190, 60)
    card = np.pad(np.ones((200, 170), bool), ((30, 170), (190, 40)))
    round_colony = disc(200, 200, 185)
    classes = np.where(whole, 90, 200 * disc(345, 55, 45)).astype(np.uint8)
    return [
        (_photograph(0.3 + 0.4 * (small | large)), small, {"center": (90, 310)}),
        (_photograph(0.5 + 0.25 * small - 0.35 * blot), small, {"polarity": "light"}),
        (_photograph(0.3 + 0.3 * small + 0.55 * card), small, {"crop": (0, 220, 180, 180)}),
        (_photograph(0.2 + 0.5 * round_colony), round_colony, {"threshold": 0.5}),
        (classes, whole, {"label": "90"}),
    ]


def _mask_tile(image: Array, truth: Mask, options: dict[str, Any]) -> Tile:
    """The mask in orange. It must be wrong without options and right with them, or the picture would mislead."""
    caption = " ".join(f"--{name} {','.join(map(str, np.atleast_1d(value)))}" for name, value in options.items())
    try:
        mask = brwfit.measure(image, **options).mask
    except brwfit.InputError:
        mask, caption = np.zeros_like(truth), "no options: an error"
    overlap = (mask & truth).sum() / (mask | truth).sum()
    if (overlap > RIGHT_OVERLAP) != bool(options):
        raise SystemExit(f"with the options {options}, the overlap is {overlap:.2f}; draw another example")
    return caption or "no options", np.where(mask[..., None], np.uint8(OUTLINE), image[..., None])


def draw_masks() -> None:
    for image, truth, options in _hard_images():
        tiles = [_mask_tile(image, truth, {}), _mask_tile(image, truth, options)]
        save_sheet(f"mask-{next(iter(options))}", [tiles], "synthetic", side=300)


def draw_tutorials() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        tutorials.run_page("film", blocks=2)
        traced = [Image.open(f"traced/film.{kind}.png").convert("RGB") for kind in ("arrival", "tree")]
        both = Image.fromarray(np.hstack(traced))
        both.thumbnail((1100, 1100), Image.Resampling.LANCZOS)
        save(both, PICTURES / "tutorial-traced.png")

        colonies = tutorials.run_page("own-rule", blocks=1)["colonies"]
        tiles = [(f"weights.food = {weight}", brwfit.render(colony, 2 * TILE)) for weight, colony in colonies.items()]
        save_sheet("tutorial-rule", [tiles], "synthetic")

    stand_in = brwfit.measure("colony_fig3a.png")
    checks = [("the overlay", overlay(stand_in.digitized)), ("the mask", stand_in.mask)]
    save_sheet("tutorial-overlay", [checks], "synthetic", side=390)
    fitted = brwfit.preset("synthetic-stand-in")
    runs = [(f"new run, seed {seed}", colony_in_frame(brwfit.simulate(fitted, seed), 256)) for seed in range(5)]
    tiles = [("observed (synthetic)", stand_in.frame), *runs]
    save_sheet("tutorial-runs", [tiles[:3], tiles[3:]], "synthetic and simulated")


def draw_films() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        creeping = independent_colonies.write("creeping", Path(scratch)) / "series.csv"
        save_figure(brwfit.measure_series(creeping)[0].picture(), PICTURES / "synthetic-series.png")
        table = independent_colonies.write("fingers", Path(scratch)) / "series.csv"
        whole = brwfit.fit(table, out=Path(scratch, "whole"))
        save_figure(whole.figures()["growth-colony"], PICTURES / "synthetic-growth-and-fit.png")
        first_part = brwfit.fit(table, until=90, out=Path(scratch, "first-part"))
        save_figure(first_part.figures()["forecast-colony"], PICTURES / "synthetic-forecast.png")


def main() -> None:
    drawers = {
        "rules": draw_rules,
        "parameters": draw_parameters,
        "observables": draw_observables,
        "masks": draw_masks,
        "tutorials": draw_tutorials,
        "films": draw_films,
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(drawers))
    options = parser.parse_args()
    if unknown := set(options.names) - set(drawers):
        parser.error(f"there is no picture {unknown.pop()!r}; choose from {', '.join(drawers)}")
    for name in options.names:
        drawers[name]()


if __name__ == "__main__":
    main()
