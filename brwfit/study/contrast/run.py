"""These steps lead from a contrast's conditions to its summary. Its colonies are measured as a study's targets are."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from brwfit.assays.base import Measured
from brwfit.assays.choice import assay_for
from brwfit.assays.objective import check_weights
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.progress import Logged, Progress
from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.versions import versions
from brwfit.data.conditions import Condition
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.observations import Observation
from brwfit.inference.contrast.explanations import ExplainContrasts
from brwfit.inference.contrast.groups import Group
from brwfit.inference.contrast.results import ContrastSummary, ReferenceFit
from brwfit.inference.contrast.screen import Screen
from brwfit.inference.cues.stored import changes_in
from brwfit.observables.own import OwnObservable
from brwfit.observables.sets import ObservableRecord
from brwfit.search.workers.images import map_images
from brwfit.search.workers.pool import Pool
from brwfit.study.colonies import FittedColonies
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.contrast.record import ContrastRecord, ContrastRequest
from brwfit.study.settings import StudySettings
from brwfit.study.study import Study

_DECIDING = ("seed", "frame", "until", "split_window", "observables")
_BATCHES_IGNORED = (
    "the parameters that differ are found without regard to batches, so a batch's effect can pass for a condition's; "
    "trust them only if every batch has the conditions in the same proportions"
)


def request_of(
    conditions: Sequence[Condition], settings: StudySettings, own: Sequence[OwnObservable]
) -> ContrastRequest:
    return ContrastRequest(
        conditions=[(each.name, [specimen.identity() for specimen in each.dataset]) for each in conditions],
        settings={name: getattr(settings, name) for name in _DECIDING},
        own_observables={observable.name: source_checksum([observable.function]) for observable in own},
        batches=[each.batches() for each in conditions],
    )


def measure_conditions(
    conditions: Sequence[Condition],
    request: ContrastRequest,
    settings: StudySettings,
    own: Sequence[OwnObservable],
    progress: Logged,
    jobs: int | None,
) -> tuple[ContrastRecord, Measured]:
    """Measure every colony in one way, whatever its condition. Bad images are refused before anything is written."""
    assay = assay_for([specimen for each in conditions for specimen in each.dataset], settings)
    preparation = assay.prepare({each.name: each.dataset for each in conditions}, settings, own, progress)
    with ExitStack() as workers:

        def mapping(function: Callable[[Any], Any], images: Sequence[Any]) -> Iterator[Any]:
            return workers.enter_context(closing(map_images(function, images, jobs)))

        measured = preparation.measure_in(mapping)
    groups = []
    for condition, targets in zip(conditions, measured.groups, strict=True):
        colonies = tuple(_in_batch(target.observation, condition.batches()) for target in targets)
        groups.append(
            Group(name=condition.name, colonies=colonies, is_excerpt=len(colonies) < _listed_count(condition))
        )
    record = ContrastRecord(
        versions=versions(),
        request=request,
        observables=measured.compared,
        conditions=tuple(groups),
        units=measured.units,
        end_time=measured.end_time,
        warnings=tuple(progress.warnings),
        cues=changes_in(preparation, {each.name: len(each.dataset) for each in conditions}),
    )
    check_weights(record.weights, _names_in([*measured.compared, *assay.built_in.records]))
    if not record.groups.weights_of(record.groups.shared_by(*groups)).any():
        raise InputError("every observable has weight 0; give one a positive weight")
    return record, measured


def fitted_weights(reference: Condition, settings: StudySettings, own: Sequence[OwnObservable]) -> dict[str, float]:
    """Return the user's weights, less those of what only a contrast measures, such as real size."""
    known = _names_in(assay_for(reference.dataset, settings).built_in.records) + [each.name for each in own]
    return {name: weight for name, weight in settings.observables.items() if name in known}


def with_explanations(
    summary: ContrastSummary, folder: ContrastFolder, study: Study, pool: Pool, progress: Progress
) -> ContrastSummary:
    """Add what the reference's `study` says of each condition, and store the colonies of the best explanations."""
    fitted = study.folder.summary()
    fit = study.fitted(fitted.best_model, pool, folder.simulations)
    rows = {}
    for number, condition in enumerate(folder.record.conditions):
        outliers = summary.outliers_of(condition.name)
        kept = [target for target in folder.targets(number) if target.observation.name not in outliers]
        rows[condition.name] = np.array([fit.assay.row_of(target) for target in kept])
    explained = ExplainContrasts(summary, rows).run(fit, progress).result
    simulator = fit.search.simulator
    for number, found in enumerate(explained.values(), 1):
        if found.values is None:
            folder.parameter_file(number).unlink(missing_ok=True)
            continue
        FittedColonies.grow(simulator, found.values, study.folder.settings.seed).write(folder.fitted_file(number))
        write_atomic(folder.parameter_file(number), simulator.model.parameter_file(found.values))
    result = fitted.models[fitted.best_model]
    reference_fit = ReferenceFit(
        model=fitted.best_model,
        distance=result.distance,
        reproduces=result.verdict.reproduces,
        verdict=result.verdict.text,
        parameters=result.parameters,
    )
    warnings = [*summary.warnings, *study.folder.provenance.warnings]
    if Screen(folder.record.groups).batches.any():
        progress.warn(_BATCHES_IGNORED)
        warnings.append(_BATCHES_IGNORED)
    return summary.replace(
        fit=reference_fit,
        contrasts={name: found.contrast for name, found in explained.items()},
        warnings=list(dict.fromkeys(warnings)),
    )


def _in_batch(colony: Observation, batches: Mapping[str, str]) -> Observation:
    """Give a colony its specimen's batch. The colonies of one image are named NAME#1, NAME#2 and so on."""
    batch = batches.get(colony.name) or batches.get(colony.name.rpartition("#")[0])
    return colony.model_copy(update={"batch": batch}) if batch else colony


def _listed_count(condition: Condition) -> int:
    """Count a condition's images and the rows of its measured tables."""
    contents = [specimen.content for specimen in condition.dataset]
    return sum(content.row_count() if isinstance(content, MeasuredTable) else 1 for content in contents)


def _names_in(records: Sequence[ObservableRecord]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in (record.family, record.name)))
