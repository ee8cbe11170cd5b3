"""Our version of every simulated figure in the paper.

python -m scripts.studies.paper_figures [--out results/paper-figures]
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import brwfit
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.model.radius import RADIUS_FUNCTIONS
from brwfit.report import pictures
from brwfit.report.style import BLUE, saved
from scripts.fitting_tools import parser_for
from scripts.studies.findings import CLUSTER_RADII, MIXES, cluster_counts

MODELS = (
    "simple_lattice",
    "branching_lattice",
    None,
    "off_lattice",
    "bias",
    "parent_bias",
    "cloud",
    "density",
    "cluster",
)
CLOUD_RADII = {
    "0.9^t": "geometric",
    "0.05 s": "cousin_linear",
    "1 − exp(−0.2t − 0.1s)": "cousin_exponential",
    "0.1": 0.1,
}
STEPS = {"xlabel": "x (steps)", "ylabel": "y (steps)"}


def heat_with_potential(x: np.ndarray, y: np.ndarray, t: int) -> np.ndarray:
    """The solution of du/dt = Δu/4 + u ln 2 from a point, which the lattice walk's mean density approaches."""
    return 2**t / (np.pi * t) * np.exp(-(x**2 + y**2) / t)


def draw_heat(axes, t: int) -> None:
    x, y = np.meshgrid(*[np.linspace(-t, t, 200)] * 2)
    axes.imshow(heat_with_potential(x, y, t), extent=(-t, t, -t, t), cmap="inferno")
    axes.set_title("heat equation with potential")


def models() -> Figure:
    figure = Figure(figsize=(12, 12), layout="constrained")
    for axes, name in zip(figure.subplots(3, 3, subplot_kw=STEPS).flat, MODELS, strict=True):
        if name is None:
            draw_heat(axes, 10)
        else:
            pictures.draw_paths(axes, brwfit.simulate(brwfit.preset(name)), 500)
            axes.set_title(name)
    return figure


def lattice_and_heat(t: int = 14, runs: int = 200) -> Figure:
    params, edges = brwfit.preset("branching_lattice").updated({"generations": t}), np.arange(-t - 0.5, t + 1)
    colonies = (brwfit.simulate(params, seed) for seed in range(runs))
    mean = sum(np.histogram2d(*c.xy[c.tips].T, [edges, edges])[0] for c in colonies) / runs
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    walk, heat, section = figure.subplots(1, 3, subplot_kw=STEPS)
    walk.imshow(mean.T, extent=edges[[0, -1, 0, -1]], origin="lower", cmap="inferno")
    walk.set_title(f"lattice walk, mean of {runs} runs of {t} generations")
    draw_heat(heat, t)
    x = np.linspace(-t, t, 200)
    # Only every other site can be reached in a generation, so each holds the tips of two.
    section.plot(np.arange(-t, t + 1, 2), mean[::2, t] / 2, "o", color=BLUE, label="lattice walk")
    section.plot(x, heat_with_potential(x, 0 * x, t), color="black", label="heat equation")
    section.set(ylabel="tips per square step, at y = 0")
    section.legend(frameon=False)
    return figure


def radius_functions() -> Figure:
    figure, times = Figure(figsize=(12, 7), layout="constrained"), range(16)
    panels = figure.subplots(3, 4, subplot_kw={"xlabel": "generation t", "ylabel": "radius (steps)"}).ravel()
    for axes, function in zip(panels, RADIUS_FUNCTIONS.values(), strict=False):
        for s, style in zip((2, 5, 9) if function.uses_kinship else (1,), ("-", "--", ":"), strict=False):
            axes.plot(times, [max(0, function.value(t, s, 5)) for t in times], style, color=BLUE, label=f"s = {s}")
        axes.set_title(function.formula.replace("τ", "5"))
        if function.uses_kinship:
            axes.legend(frameon=False)
    for axes in panels[len(RADIUS_FUNCTIONS) :]:
        axes.remove()
    return figure


def clusters() -> Figure:
    figure = Figure(figsize=(16, 8), layout="constrained")
    for (paths, counts), (label, radius) in zip(figure.subplots(2, 4).T, CLUSTER_RADII.items(), strict=False):
        colony = brwfit.simulate(brwfit.preset("cluster").updated({"cluster_radius": radius}))
        pictures.draw_paths(paths, colony, 500)
        paths.set(title=f"f(t) = {label}", **STEPS)
        counts.plot(cluster_counts(colony), "o-", color=BLUE, label="clusters")
        counts.plot(np.bincount(colony.generation), color="black", linewidth=0.8, label="nodes")
        counts.set(xlabel="generation", ylabel="count", yscale="log")
        counts.legend(frameon=False)
    return figure


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", type=Path, default=Path("results", "paper-figures"))
    out = parser.parse_args().out
    for draw in (models, lattice_and_heat, radius_functions, clusters):
        figure = draw()
        figure.suptitle("" if draw is radius_functions else "Simulated")
        write_atomic(out / f"{draw.__name__}.png", saved(figure, "png", dpi=100))
    clouds = {label: brwfit.preset("cloud").updated({"cloud_radius": radius}) for label, radius in CLOUD_RADII.items()}
    tiles = [pictures.tile(brwfit.simulate(p), f"simulated, f = {f.replace('−', '-')}") for f, p in clouds.items()]
    write_atomic(out / "clouds.png", png_bytes(pictures.grid(tiles, 2)))
    for name in MIXES:
        tiles = [
            pictures.tile(brwfit.simulate(brwfit.preset(name), s), f"simulated, {name}, seed {s}") for s in range(9)
        ]
        write_atomic(out / f"{name}.png", png_bytes(pictures.grid(tiles)))
    print(out)


if __name__ == "__main__":
    main()
