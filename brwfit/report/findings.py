"""What a study has and has not shown, in a biologist's words, for the report's first screen and the terminal alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.data.table import TableRow
from brwfit.observables.shape.fractal import FEWEST_DECADES
from brwfit.report.growth.text import growth_lines, span_text
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Simplification, Summary

_UPPER_QUANTILE = 0.95  # Of a 90% interval.
_PLANE_DIMENSION = 2.0
_PARAMETERS_SHOWN = 6
_ENOUGH_REPLICATES, _ENOUGH_FRAMES = 6, 8


@dataclass(frozen=True)
class Finding:
    """`interval` is a 90% interval, or empty."""

    title: str
    value: str
    interval: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Findings:
    """`measured` need no model. `constrained` are the best model's parameters, only where it reproduces the targets."""

    given: str
    measured: list[Finding]
    constrained: list[Finding]
    learned: list[str]
    not_learned: list[str]
    advice: list[str]


def findings_of(folder: StudyFolder, summary: Summary) -> Findings:
    model = summary.models[summary.best_model]
    return Findings(
        given=_given(folder),
        measured=[] if folder.timed else measured_in(folder.targets),
        constrained=_constrained(folder, summary.best_model, model),
        learned=_learned(model) if model.verdict.reproduces else [],
        not_learned=_not_learned(folder, model),
        advice=_advice(folder, model),
    )


def measured_in(rows: Sequence[TableRow]) -> list[Finding]:
    """The replicates' means of what `measure` gives at the images' own resolution, which the fit's frame coarsens.

    Parameters
    ----------
    rows : sequence of TableRow
        The colonies.

    Returns
    -------
    list of Finding
        A number that no colony has is left out.
    """
    unit = "um" if all("core_radius_um" in row.reported for row in rows) else "px"
    shown_unit = unit.replace("um", "µm")
    found = [
        _mean_of(rows, "tips", "tips"),
        _mean_of(rows, f"branch_width_{unit}", "width of the branches", shown_unit),
        _mean_of_core(rows, f"core_radius_{unit}", shown_unit),
        _mean_of(rows, "box_dimension", _dimension_title(rows), most=_PLANE_DIMENSION),
    ]
    return [finding for finding in found if finding]


def constrained_in(model: ModelResult) -> list[str]:
    """The parameters that are findings, the best known first. A model that is not shown to match has none."""
    posterior = model.posterior
    if not posterior or posterior.extrapolated or not model.verdict.reproduces:
        return []
    return sorted(posterior.constrained, key=posterior.width_over_prior.__getitem__)


def simplification_lines(simple: Simplification) -> list[str]:
    smallest = simple.smallest
    if not smallest.held:
        return ["No smaller model was found that fits within 10% of the full one's distance."]
    groups = {
        "Free": list(smallest.free),
        "Switched off": [name for name, value in smallest.held.items() if value == 0],
        "Held at a usual value": [name for name, value in smallest.held.items() if value != 0],
    }
    lines = [f"{title}: {', '.join(names)}." for title, names in groups.items() if names]
    for rival in simple.equally_good:
        (freed,), (held,) = rival.free.keys() - smallest.free.keys(), smallest.free.keys() - rival.free.keys()
        lines.append(f"With {freed} free in place of {held}, it fits as well (ratio {rival.ratio:.2f}).")
    if simple.equally_good:
        lines.append("So the data do not choose between these small models.")
    return lines


def _given(folder: StudyFolder) -> str:
    count, timed = len(folder.targets), folder.timed
    synthetic = "synthetic " * all(row.synthetic for row in folder.targets)
    colonies = f"one {synthetic}colony" if count == 1 else f"{count} {synthetic}replicate colonies"
    if timed is None:
        return f"One image {'of' if count == 1 else 'each of'} {colonies}, with no times."
    kind = "A time-lapse" if timed.from_images else "The traced lineage"
    return f"{kind} of {'each of ' * (count > 1)}{colonies}, up to {timed.end_time:.3g} {timed.time_unit}."


def _mean_of(
    rows: Sequence[TableRow], column: str, title: str, unit: str = "", most: float = math.inf
) -> Finding | None:
    """The mean over the colonies that have the number, with Student's interval cut to the possible values."""
    values = np.array([row.reported[column] for row in rows if column in row.reported])
    count = len(values)
    if not count:
        return None
    if count < len(rows):
        title += f" ({count} of {len(rows)} colonies)"
    mean, interval = float(values.mean()), ""
    if count >= FEWEST_FOR_SPREAD:
        half_width = stdtrit(count - 1, _UPPER_QUANTILE) * values.std(ddof=1) / np.sqrt(count)
        interval = span_text([max(mean - half_width, 0), min(mean + half_width, most)], "")
    is_exact_count = column == "tips" and np.ptp(values) == 0
    return Finding(title, f"{mean:,.0f}" if is_exact_count else span_text([mean], unit), interval)


def _mean_of_core(rows: Sequence[TableRow], column: str, unit: str) -> Finding | None:
    """A table that gives no centre for the core took its radius about the centroid, which is another measurement."""
    located = [row if "core_center_px[0]" in row.reported else replace(row, reported={}) for row in rows]
    of_core = _mean_of(located, column, "radius of the solid core", unit)
    return of_core or _mean_of(rows, column, "solid radius about the centroid", unit)


def _dimension_title(rows: Sequence[TableRow]) -> str:
    """The title says so where the box sizes of some colony span too short a range."""
    ranges = [(row.reported.get("box_range_px[0]"), row.reported.get("box_range_px[1]")) for row in rows]
    decades = min((math.log10(large / small) for small, large in ranges if small and large), default=math.inf)
    return "box-counting dimension" + " (from under a decade of scale)" * (decades < FEWEST_DECADES)


def _constrained(folder: StudyFolder, name: str, model: ModelResult) -> list[Finding]:
    posterior, record = model.posterior, folder.provenance.models[name]
    if not posterior:
        return []
    return [
        Finding(
            title=parameter,
            value=span_text([posterior.medians[parameter]], record.units[parameter]),
            interval=span_text(list(posterior.intervals[parameter]), ""),
            meaning=record.meanings[parameter],
        )
        for parameter in constrained_in(model)[:_PARAMETERS_SHOWN]
    ]


def _learned(model: ModelResult) -> list[str]:
    sentences = []
    ranking = model.comparison.ranking if model.comparison else []
    if needed := [row.variant for row in ranking if row.finding == "matters"]:
        sentences.append(f"The fit is worse {', and '.join(needed)}.")
    if (simple := model.simplification) and simple.smallest.held:
        others = " Other models of that size fit as well." * bool(simple.equally_good)
        free = f"{len(simple.smallest.free)} of its {len(model.parameters)} parameters"
        sentences.append(f"With only {free} free, the distance is {simple.smallest.ratio:.2f} times as large.{others}")
    return sentences


def _not_learned(folder: StudyFolder, model: ModelResult) -> list[str]:
    sentences, posterior, total = [], model.posterior, len(model.parameters)
    if not folder.timed:
        sentences.append("How the colony grew: with no times, very different growth can end in the same shape.")
    elif open_rules := [line.title for line in growth_lines(model.growth) if line.main and not line.determined]:
        sentences.append(f"These growth rules: {', '.join(open_rules)}.")
    if not model.verdict.reproduces:
        sentences.append("The model's parameters: it is not shown to match, so they describe only its nearest miss.")
    elif not posterior:
        sentences.append(f"Which of the model's {total} parameters the data constrain; brwfit posterior says that.")
    elif posterior.extrapolated:
        sentences.append("The model's parameters: in their details, the targets are unlike all its colonies.")
    elif left := total - len(posterior.constrained):
        sentences.append(f"{left} of the model's {total} parameters: very different values of them fit as well.")
    return sentences


def _advice(folder: StudyFolder, model: ModelResult) -> list[str]:
    """The most useful first."""
    count, timed, advice = len(folder.targets), folder.timed, []
    if timed is None:
        advice.append(
            f"A time-lapse: about {_ENOUGH_FRAMES} photographs of one colony, with their hours and pixel size, would "
            "give speeds, delays and branching angles."
        )
    elif any(line.main and not line.determined and line.interval for line in growth_lines(model.growth)):
        advice.append("Frames at shorter intervals, or a longer record with more forks, would narrow the open rules.")
    if timed and timed.length_unit == "px":
        advice.append("A photograph of a ruler, for the pixel size, would turn pixels into micrometres.")
    wanted = FEWEST_FOR_SPREAD if timed else _ENOUGH_REPLICATES
    if count < FEWEST_FOR_SPREAD:
        advice.append(f"Replicates: {wanted} colonies would show how much yours differ, which is only assumed now.")
    elif count < wanted or model.verdict.reproduces is None:
        advice.append("More replicates would sharpen the verdict and narrow the intervals.")
    return advice
