"""The figures of a study of series or lineages set real growth beside fitted growth."""

from collections.abc import Mapping
from dataclasses import replace

from matplotlib.figure import Figure

from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.observers import recorded
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.curves import growth_curves
from brwfit.report.growth.pictures import curves_chart, growth_strip
from brwfit.study.colonies import FittedColonies


def growth_figures(assay: GrowthAssay, colonies: Mapping[str, FittedColonies]) -> dict[str, Figure]:
    """Draw the first target, and each model's first fresh runs as they would have been recorded."""
    target = assay.colony(0).until(assay.record.cut_time)
    if isinstance(target, Lineage):
        target = replace(target, xy=target.xy - [target.centre.real, target.centre.imag])
    label = "observed (synthetic)" if assay.targets[0].synthetic else "observed"
    measured = growth_curves(target)
    figures = {}
    for name, fitted in colonies.items():
        runs = [recorded(tree, assay.recordings[0]) if assay.recordings else tree for tree in fitted.lineages]
        if runs:
            figures[f"growth-{name}"] = growth_strip({label: target, "fitted model": runs[0]})
            curves = [growth_curves(run, None if isinstance(run, Series) else measured.times) for run in runs]
            figures[f"growth_curves-{name}"] = curves_chart(measured, curves, label)
    return figures
