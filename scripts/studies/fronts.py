"""Front speed and limiting shape over hundreds of generations, with 95% intervals of the mean.

    python -m scripts.studies.fronts

Settings come from studies/fronts.toml. Results go to studies/fronts.csv and studies/fronts.png.
"""

import joblib
import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, special

import brwfit
from brwfit.common.files import read_toml, write_atomic
from brwfit.report.style import BLUE, GREY, saved
from scripts.fitting_tools import STUDIES, mean_and_interval, parser_for, save_rows

SECTORS = 36


def free_speed(offspring: float) -> float:
    """Λ′(θ) where θΛ′ − Λ = ln m, with Λ = ln I₀: the speed at which the mean density neither grows nor falls."""

    def slope(theta: float) -> float:
        return special.i1(theta) / special.i0(theta)

    return slope(optimize.brentq(lambda t: t * slope(t) - np.log(special.i0(t)) - np.log(offspring), 1e-6, 50))


def front_of(params: brwfit.Params, seed: int) -> tuple[dict[str, float], np.ndarray]:
    """Speed is the farthest node's gain over the second half of the run. Coverage is the share of directions, in
    10° sectors, that hold a tip; roundness is the mean reach of the sectors over the greatest: 1 for a disc."""
    colony, end = brwfit.simulate(params, seed), params.generations
    z, reach = colony.xy @ [1, 1j], np.zeros(SECTORS)
    half, tips = np.abs(z[colony.generation == end // 2]).max(), z[colony.tips]
    np.maximum.at(reach, (np.angle(tips) / (2 * np.pi) % 1 * SECTORS).astype(int) % SECTORS, np.abs(tips))
    speed = (reach.max() - half) / (end - end // 2)
    return {"speed": speed, "coverage": (reach > 0).mean(), "roundness": reach.mean() / reach.max()}, tips[::5]


def main() -> None:
    parser_for(__doc__).parse_args()
    study, rows = read_toml(STUDIES / "fronts.toml", 1), []
    figure = Figure(figsize=(2.1 * len(study["walks"]), 2.2 * len(study["cullings"])), layout="constrained")
    panels = iter(figure.subplots(len(study["cullings"]), len(study["walks"]), sharex=True, sharey=True).flat)
    for culling, removal in study["cullings"].items():
        speed = free_speed(2 * (1 - removal["culling"].get("share", 0) * (removal["culling"]["keep"] == "random")))
        for walk, rules in study["walks"].items():
            params = brwfit.preset("off_lattice").updated(study["all"]).updated(rules).updated(removal)
            runs = joblib.Parallel(-1)(joblib.delayed(front_of)(params, seed) for seed in range(study["runs"]))
            for name in runs[0][0]:
                row = {"culling": culling, "walk": walk, "statistic": name}
                row |= mean_and_interval([found[name] for found, _ in runs])
                rows.append(row | ({"free_theory": speed} if name == "speed" else {}))
            tips, axes = runs[0][1] / params.generations, next(panels)
            axes.plot(*(speed * f(np.linspace(0, 2 * np.pi, 99)) for f in (np.cos, np.sin)), color=GREY, linewidth=0.6)
            axes.plot(tips.real, tips.imag, ".", color=BLUE, markersize=2)
            axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect=1)
            axes.set_title(f"{walk}\n{culling}", fontsize=8)
    figure.suptitle("Simulated tips at the end of one run; the circle is the free walk's theory", fontsize=10)
    figure.supxlabel("x / generations", fontsize=9)
    figure.supylabel("y / generations", fontsize=9)
    save_rows(STUDIES / "fronts.csv", rows)
    write_atomic(STUDIES / "fronts.png", saved(figure, "png", dpi=90))


if __name__ == "__main__":
    main()
