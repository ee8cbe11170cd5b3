"""The images, figures and tables of a study. Figures and tables are also saved as files of their own."""

import base64
import warnings
from typing import Any

import numpy as np
import optuna
from matplotlib.figure import Figure

from brwfit.common.arrays import Array
from brwfit.common.files import csv_text, write_atomic
from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.imaging.frame import colony_in_frame
from brwfit.inference.analyses import samples_file
from brwfit.model.presets import read_params
from brwfit.observables.fitting import OWNERS, natural
from brwfit.observables.fractal import box_counts
from brwfit.observables.radial import FRINGE_BANDS, PROFILE_RADII
from brwfit.observables.shape import Shape
from brwfit.report import charts, pictures
from brwfit.report.style import saved
from brwfit.search.evaluate import Task, seeds_for, succeeded
from brwfit.study.folder import StudyFolder
from brwfit.study.journal import Ledger

COLONIES_SHOWN = 9
TARGETS_SHOWN = 12
_OVERLAYS_SHOWN = 6
_PAIR_PLOT_PARAMETERS = 6
_FRINGE = (np.arange(FRINGE_BANDS) + 0.5) / FRINGE_BANDS
_ACROSS_FRINGE = "position from the core (0) to the edge (1)"
_PROFILES = {
    "radial_profile": (PROFILE_RADII, "distance from the centre (colony radii)", "share of the ring filled"),
    "fringe_sholl": (_FRINGE, _ACROSS_FRINGE, "Arcs in the colony"),
    "branch_width_profile": (np.array([1, 3, 5]) / 6, _ACROSS_FRINGE, "branch width (colony radii)"),
}


def _uri(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _thumbnail(frame: Array) -> str:
    step = -(-len(frame) // 512)
    return _uri("png", png_bytes(frame[::step, ::step]))


class Exhibits:
    """Each method gives what the template needs, with images as data URIs."""

    def __init__(self, folder: StudyFolder, summary: dict[str, Any]) -> None:
        self._folder, self._models = folder, summary["models"]
        self._best = summary["best_model"]
        self._ledger = Ledger(folder.journal, folder.artifacts)
        self._fresh = {f: runs for f in self._models if len(runs := succeeded(folder.fresh_runs(f)))}
        self._target_name = "synthetic target" if any(row.synthetic for row in folder.targets) else "target"
        self._first_frames: dict[str, Array] = {}

    def targets(self) -> list[dict[str, Any]]:
        shown: list[dict[str, Any]] = []
        for index, row in enumerate(self._folder.targets):
            if (frame := self._folder.target_frame(index)) is not None and len(shown) < TARGETS_SHOWN:
                self._first_frames.setdefault(self._target_name, frame)
                overlay = self._folder.target_file(index, "overlay.jpg")
                photograph = _uri("jpeg", overlay.read_bytes()) if len(shown) < _OVERLAYS_SHOWN else None
                shown.append({"row": row, "frame": _thumbnail(frame), "overlay": photograph})
        return shown

    def colonies(self, family: str) -> dict[str, Any]:
        """The first of the fresh runs that scored the fit: none is picked for its looks."""
        settings = self._folder.settings
        seeds = seeds_for(settings.seed, f"{family} fresh", 0, COLONIES_SHOWN)
        task = Task(read_params(self._folder.best_file(family)), seeds, settings.frame, settings.max_nodes)
        grown = [colony for colony in map(task.colony, seeds) if colony is not None]
        frames = [colony_in_frame(colony, settings.frame) for colony in grown]
        if not grown:
            return {"frames": []}
        self._first_frames[family] = frames[0]
        paths = _uri("png", png_bytes(pictures.lineage_paths(grown[0], 600)))
        heat = _uri("jpeg", jpeg_bytes(pictures.heat_map(grown[0], 300)))
        across = round(2 * pictures.View.of(grown[0]).half)
        return {"frames": [_thumbnail(frame) for frame in frames], "paths": paths, "heat": heat, "across": across}

    def figures(self) -> dict[str, str]:
        """Call it after `targets` and `colonies`."""
        yardstick, figures = self._folder.yardstick, {}
        for name, (x, *labels) in _PROFILES.items():
            own = [owner.name == name for owner in OWNERS]
            runs = {family: natural(rows)[:, own] for family, rows in self._fresh.items()}
            figures[name] = charts.profile(
                x, natural(yardstick.targets)[:, own], runs, (labels[0], labels[1]), self._target_name
            )
        if self._first_frames:
            figures["box_counting"] = charts.box_counting(
                {n: box_counts(Shape.of_frame(f))[0] for n, f in self._first_frames.items()}
            )
        if self._fresh:
            figures["residuals"] = charts.residuals({family: yardstick.z(rows) for family, rows in self._fresh.items()})
        distances = {
            family: np.array([trial.value for trial in self._ledger.frozen(family)]) for family in self._models
        }
        figures["convergence"] = charts.convergence(distances, {f: m["distance"] for f, m in self._models.items()})
        for family, model in self._models.items():
            if shares := self._importances(family):
                figures[f"importances-{family}"] = charts.importances(shares, family)
            if model.get("intervals"):
                figures[f"posterior-{family}"] = self._pair_plot(family, model["posterior"])
            if "comparison" in model:
                figures[f"comparison-{family}"] = charts.comparison(model["comparison"]["ranking"])
        for name, figure in figures.items():
            write_atomic(self._folder.path / "figures" / f"{name}.svg", saved(figure, "svg"))
        return {name: _uri("svg+xml", (self._folder.path / "figures" / f"{name}.svg").read_bytes()) for name in figures}

    def save_tables(self) -> None:
        models = self._models.items()
        observables = [
            {"model": family, "observable": label, **entry}
            for family, model in models
            for label, entry in model["verdict"].get("observables", {}).items()
        ]
        parameters = [
            {"model": family, "parameter": name, "value": value}
            | dict(zip(("low_90", "high_90"), model.get("intervals", {}).get(name, ("", "")), strict=True))
            for family, model in models
            for name, value in model["parameters"].items()
        ]
        comparison = [
            {"model": family, "variant": row["variant"], "distance": row["distance"]}
            | {"low_95": row["interval"][0], "high_95": row["interval"][1], "finding": row.get("finding")}
            for family, model in models
            for row in model.get("comparison", {}).get("ranking", [])
        ]
        for name, rows in {"observables": observables, "parameters": parameters, "comparison": comparison}.items():
            if rows:
                write_atomic(
                    self._folder.path / "tables" / f"{name}.csv",
                    csv_text(list(rows[0]), [list(r.values()) for r in rows]),
                )

    def _importances(self, family: str) -> dict[str, float]:
        if len(self._ledger.frozen(family)) < 20:
            return {}
        with warnings.catch_warnings(action="ignore"):  # Optuna marks this evaluator experimental.
            evaluator = optuna.importance.PedAnovaImportanceEvaluator()
            return optuna.importance.get_param_importances(self._ledger.study(family), evaluator=evaluator)

    def _pair_plot(self, family: str, posterior: dict[str, Any]) -> Figure:
        """Of the strongest trade-off, and then the best constrained parameters."""
        import pandas as pd

        samples, ranges = pd.read_csv(samples_file(self._folder, family)), self._folder.space(family).ranges
        names = [name for pair in posterior["trade_offs"][:1] for name in pair["parameters"]]
        names += sorted(posterior["width_over_prior"], key=posterior["width_over_prior"].get)
        columns = {
            f"log10\n{name}" if ranges[name].log else name: (
                np.log10(samples[name]) if ranges[name].log else samples[name]
            ).to_numpy()
            for name in list(dict.fromkeys(names))[:_PAIR_PLOT_PARAMETERS]
        }
        return charts.pairs(columns, samples["weight"].to_numpy())
