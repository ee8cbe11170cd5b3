"""The second half of a contrast: from the reference's fit to each condition's explanations. And running it again."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.files import read_json, write_atomic
from brwfit.common.progress import Logged, Progress
from brwfit.common.versions import changed_since
from brwfit.inference.contrast.effects import compare_shapes, rounded
from brwfit.inference.contrast.results import Change, ConditionContrast, ContrastSummary, Explanation, ReferenceFit
from brwfit.inference.contrast.scans import Response, Variations
from brwfit.inference.contrast.selection import Candidate, Difference, Selection, rivals
from brwfit.inference.contrast.statistics import FEWEST_REPLICATES, LEVEL
from brwfit.io.trees.lineages import read_lineage
from brwfit.observables.tree.events import EVENT_LABELS
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import write_summary
from brwfit.study.colonies import FittedColonies
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.contrast.record import FORMAT_VERSION
from brwfit.study.folder import StudyFolder
from brwfit.study.reproduction import Reproduction
from brwfit.study.run import run_search
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied

MOST_EXPLANATIONS = 5
_SUPPORT_TO_REFINE = 1e-5  # Wider than that of a rival, since simulation can change the order.
_REFINING_RUNS = 32
_LEAST_EXPLAINED = 0.25  # Of the difference. A poor fit can match a few small effects, and miss all the large ones.
_FEWEST_FRESH_RUNS = 3  # For a covariance.


def is_worth_fitting(summary: ContrastSummary) -> bool:
    """Whether the reference and some condition have replicates."""
    most = max(found.colonies for found in summary.contrasts.values())
    return min(summary.reference_colonies, most) >= FEWEST_REPLICATES


def with_explanations(
    summary: ContrastSummary, folder: ContrastFolder, study: Study, pool: Pool, progress: Progress
) -> ContrastSummary:
    """`study` is the reference's. Only a condition whose shape is shown to differ gets any `differs`."""
    explainer = Explainer(study, Variations(study, pool, progress, folder.simulations), progress)
    contrasts = {}
    for number, (name, found) in enumerate(summary.contrasts.items(), 1):
        explanations: list[Explanation] = []
        if _may_differ(found):
            explanations, values = explainer.explain(*(_rows(folder, study, index) for index in (0, number)))
        if explanations:
            simulator = explainer.variations.simulator
            FittedColonies.grow(simulator, values, study.folder.settings.seed).write(folder.fitted_file(number))
            write_atomic(folder.parameter_file(number), simulator.model.parameter_file(values))
        else:
            folder.parameter_file(number).unlink(missing_ok=True)
        is_finding = bool(explanations) and found.p_value is not None
        differs = [change.parameter for change in explanations[0].changes] if is_finding else []
        contrasts[name] = found.replace(differs=differs, explanations=explanations)
    fitted = study.folder.summary()
    result = fitted.models[fitted.best_model]
    warnings = list(dict.fromkeys([*summary.warnings, *study.folder.provenance.warnings]))
    fit = ReferenceFit(
        model=fitted.best_model,
        distance=result.distance,
        reproduces=result.verdict.reproduces,
        verdict=result.verdict.text,
        parameters=result.parameters,
    )
    return summary.replace(fit=fit, contrasts=contrasts, warnings=warnings)


def _may_differ(found: ConditionContrast) -> bool:
    """Replicates that are too few for a test can still give a lead."""
    return found.colonies >= FEWEST_REPLICATES if found.p_value is None else found.p_value < LEVEL


def _rows(folder: ContrastFolder, study: Study, number: int) -> Array:
    """A condition's numbers as the study measures its runs; NaN for any that a measured table lacks."""
    observables, timed = study.folder.observables, study.folder.timed
    rows = []
    for index, colony in enumerate(folder.record.conditions[number].colonies):
        numbers = colony.numbers
        if timed:  # The contrast read all the trees with settings that suit them all. The fit has the reference's.
            events = timed.reader.vector(read_lineage(folder.colony_file(number, index, "lineage.csv")))
            numbers = numbers | dict(zip(EVENT_LABELS, events.tolist(), strict=True))
            numbers |= dict.fromkeys(colony.unmeasured, math.nan)
        rows.append([numbers.get(label, math.nan) for label in observables.labels])
    return observables.comparable(np.array(rows))


@dataclass(frozen=True)
class Explainer:
    """All conditions share its scan, which runs when the first needs it."""

    study: Study
    variations: Variations
    progress: Progress

    @cached_property
    def responses(self) -> dict[str, Response]:
        return self.variations.responses()

    def explain(self, reference: Array, condition: Array) -> tuple[list[Explanation], dict]:
        """The explanations, and the model's values under the best."""
        variations, folder = self.variations, self.study.folder
        if len(variations.fresh) < _FEWEST_FRESH_RUNS:
            return [], {}
        used = folder.objective.used & np.isfinite(np.vstack([reference, condition])).all(axis=0)
        groups = np.nan_to_num(reference), np.nan_to_num(condition)
        selection = Selection(Difference.of(*groups, variations.fresh, folder.observables, used), self.responses)
        refined = [c for c in self._refined(selection) if selection.difference.explained(c.effect) >= _LEAST_EXPLAINED]
        best = [selection.strongest_first(candidate) for candidate in rivals(refined)]
        explanations = [
            Explanation(
                changes=[self._change(name, candidate, selection) for name in candidate.best],
                support=rounded(math.exp(candidate.log_evidence - best[0].log_evidence)),
                explained=round(selection.difference.explained(candidate.effect), 2),
            )
            for candidate in best
        ]
        medians = {name: middle for name, (_, middle, _) in best[0].quantiles.items()} if best else {}
        return explanations, variations.values(medians)

    def _refined(self, selection: Selection) -> list[Candidate]:
        """The leading candidates, each simulated with all its changes at once. One that mostly fails is dropped."""
        leading = rivals(selection.candidates(), _SUPPORT_TO_REFINE)[:MOST_EXPLANATIONS]
        self.progress.start("Simulating the best explanations", len(leading))
        runs = self.variations.runs([candidate.best for candidate in leading], _REFINING_RUNS, same_seeds=True)
        usual = self.variations.fresh.mean(axis=0)
        return [
            selection.refined(candidate, grown.mean(axis=0) - usual)
            for candidate, grown in zip(leading, runs, strict=True)
            if 2 * len(grown) >= _REFINING_RUNS
        ]

    def _change(self, name: str, candidate: Candidate, selection: Selection) -> Change:
        variations, positions = self.variations, candidate.quantiles[name]
        reference = variations.fitted[name]
        value = variations.value(name, positions[1])
        low, high = (variations.extrapolated(name, end) for end in selection.interval(candidate, name))
        is_ratio = variations.space.ranges[name].log and reference > 0
        sizes = [rounded(end / reference if is_ratio else end - reference) for end in (low, value, high)]
        declared, response = variations.simulator.model.parameters[name], self.responses[name]
        return Change(
            parameter=name,
            meaning=declared.meaning,
            unit=declared.unit,
            direction="higher" if positions[1] > response.start else "lower",
            reference=rounded(reference),
            value=rounded(value),
            scale="ratio" if is_ratio else "difference",
            size=sizes[1],
            low=sizes[0],
            high=sizes[2],
            at_limit=response.is_near_an_end(positions[2] if positions[1] > response.start else positions[0]),
        )


def reproduce_contrast(folder: ContrastFolder, supplied: Supplied, pool: Pool, progress: Progress) -> Reproduction:
    """Fit and compare again, from the stored measurements. The folder is only read."""
    has_fit = folder.summary().fit is not None
    with tempfile.TemporaryDirectory() as scratch:
        again = ContrastFolder(Path(scratch))
        shutil.copyfile(folder.record_file, again.record_file)
        summary = compare_shapes(again.record)
        if has_fit:
            if folder.conditions.exists():
                shutil.copytree(folder.conditions, again.conditions, copy_function=shutil.copyfile)
            study = _fitted_again(Study(StudyFolder.existing(folder.reference), supplied), again, pool, progress)
            summary = with_explanations(summary, again, study, pool, progress)
    stored = read_json(folder.summary_file, FORMAT_VERSION)
    differences = [f"summary.json: {found}" for found in _differences(stored, summary.model_dump(mode="json"))][:1]
    cause = "; ".join(changed_since(folder.record.versions))
    same_versions = "the versions are the same, so a file was edited, or this processor rounds differently"
    return Reproduction(differences, (cause or same_versions) if differences else "")


def _differences(was: Any, now: Any, name: str = "") -> Iterator[str]:
    """Yield a line for each stored result that has changed. A later release may have added others."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            yield from _differences(value, now.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from _differences(*pair, f"{name}[{index}]")
    elif was != now:
        yield f"{name} was {was!r:.60} and is {now!r:.60}"


def _fitted_again(study: Study, again: ContrastFolder, pool: Pool, progress: Progress) -> Study:
    stored, copy = study.folder, StudyFolder(again.reference)
    study.simulator(stored.summary().best_model)  # Missing code is refused by this folder's name, not by the copy's.
    shutil.copytree(stored.measurements.parent, copy.measurements.parent, copy_function=shutil.copyfile)
    trials = {name: model.trials for name, model in stored.summary().models.items()}
    copy.begin(stored.settings.model_copy(update={"trials": trials}), stored.provenance)
    repeated = Study(copy, study.supplied)
    write_summary(repeated, run_search(repeated, pool, progress), pool, Logged(progress))
    return repeated
