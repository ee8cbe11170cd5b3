"""These figures set the targets' profiles and box counts beside those of the fitted colonies."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from brwfit.common.arrays import Array
from brwfit.observables.shape.fractal import box_counts
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.radial import FRINGE_BANDS, PROFILE_RADII
from brwfit.report import charts
from brwfit.report.style import looks_of
from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder

_FRINGE = (np.arange(FRINGE_BANDS) + 0.5) / FRINGE_BANDS
_ACROSS_FRINGE = "position from the core (0) to the edge (1)"
_PROFILES = {
    "radial_profile": (PROFILE_RADII, "distance from the centre (colony radii)", "share of the ring filled"),
    "fringe_sholl": (_FRINGE, _ACROSS_FRINGE, "arcs in the colony"),
    "branch_width_profile": (np.array([1, 3, 5]) / 6, _ACROSS_FRINGE, "branch width (colony radii)"),
}


def shape_figures(folder: StudyFolder, colonies: Mapping[str, FittedColonies]) -> dict[str, Figure]:
    observables, looks = folder.observables, looks_of(colonies)
    target_name = "observed (synthetic)" if any(target.synthetic for target in folder.targets) else "observed"
    targets = observables.natural(folder.assay.measured_targets())
    fresh = {name: observables.natural(runs) for name in looks if len(runs := folder.measured_runs(name))}
    figures = {}
    for name, (x, x_label, y_label) in _PROFILES.items():
        columns = observables.columns_of(name)
        if np.isfinite(targets[:, columns]).any():
            runs_of = {model: rows[:, columns] for model, rows in fresh.items()}
            figures[name] = charts.profile(x, targets[:, columns], runs_of, (x_label, y_label), target_name, looks)

    target_frames = (folder.target_files.frame(index) for index in range(len(folder.targets)))
    frames: dict[str, Array] = {}
    if (first := next((frame for frame in target_frames if frame is not None), None)) is not None:
        frames[target_name] = first
    frames |= {name: fitted.frames[0] for name, fitted in colonies.items() if len(fitted.frames)}
    if frames and observables.columns_of("box_dimension").any():
        counts = {name: box_counts(Shape.of_frame(frame))[0] for name, frame in frames.items()}
        figures["box_counting"] = charts.box_counting(counts, looks)
    return figures
