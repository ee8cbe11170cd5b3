"""A contrast measures each condition, tests the differences, and fits the reference to explain them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from brwfit.api.arguments import PathName, optional_path
from brwfit.api.contrast_result import Contrast
from brwfit.api.fitting import search
from brwfit.common.errors import InputError
from brwfit.common.progress import Logged, Progress
from brwfit.common.user_code.first_checksum import first_checksum
from brwfit.data.conditions import Condition, GivenConditions, conditions_of
from brwfit.data.dataset import Named
from brwfit.data.film_options import FilmOptions
from brwfit.inference.contrast.comparison import condition_warnings
from brwfit.inference.contrast.explanations import is_worth_fitting
from brwfit.model.interface import Model
from brwfit.observables.own import Given
from brwfit.search.workers.cluster import Scheduler
from brwfit.search.workers.pool import Pool
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.contrast.record import ContrastRequest
from brwfit.study.contrast.run import fitted_weights, measure_conditions, request_of, with_explanations
from brwfit.study.folder import StudyFolder
from brwfit.study.plan import overridden, read_study_file
from brwfit.study.provenance import fingerprint, model_checksum
from brwfit.study.settings import StudySettings
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied

USUAL_MODEL = "colony"


def contrast(
    *conditions: GivenConditions,
    reference: str | None = None,
    shape_only: bool = False,
    model: str | Model | None = None,
    extra_observables: Given | None = None,
    out: PathName | None = None,
    config: PathName | None = None,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    **settings: Any,
) -> Contrast:
    """Test whether conditions differ from a reference, say which parameters changed, and write a report.

    The same call resumes a contrast that was stopped.

    Parameters
    ----------
    *conditions : path, list or dict
        A table with a column `condition`; or a folder, table, catalogue name or list of replicates for each
        condition; or a dict from each condition's name to any of those.
    reference : str, optional
        The condition with which the others are compared. By default the first.
    shape_only : bool
        Compare the measurements, and fit no model.
    model : str or Model, optional
        By default "colony".
    extra_observables, out, config, jobs, scheduler : optional
        As for `fit`.
    **settings
        Those of a study file, such as `trials`, `seed` and `parameters`. With `interval`, and perhaps `start`
        and `every`, each condition is a film, or a list or folder of films.

    Returns
    -------
    Contrast

    Examples
    --------
    >>> result = contrast("yeast-50", "yeast-500", shape_only=True)  # doctest: +SKIP
    >>> result.results["yeast-500"].p_value  # doctest: +SKIP
    """
    if len(conditions) == 1 and isinstance(conditions[0], list | tuple):
        conditions = tuple(conditions[0])
    supplied = Supplied.of(model or settings.pop("models", None), extra_observables)
    folder = run_contrast(
        conditions,
        optional_path(out),
        optional_path(config),
        reference=reference,
        shape_only=shape_only,
        given=settings,
        supplied=supplied,
        pool=Pool(jobs, scheduler),
        progress=Progress(),
    )
    result = Contrast(folder.path)
    result._supplied = supplied
    return result


def run_contrast(
    named: Sequence[GivenConditions],
    out: Path | None,
    config: Path | None,
    *,
    reference: str | None,
    shape_only: bool,
    given: Mapping[str, Any],
    supplied: Supplied,
    pool: Pool,
    progress: Progress,
) -> ContrastFolder:
    """Run or resume a contrast and return its folder. Both `contrast` and the command call this."""
    progress = Logged(progress)
    chosen = _chosen_settings(config, given, supplied)
    settings = StudySettings.from_dict(chosen)
    model = supplied.model(settings.models[0])
    conditions = conditions_of(named, reference, settings.digitize, progress, film=settings)
    request = request_of(conditions, settings, supplied.observables)
    folder, request = _folder_for(request, out, settings, model, supplied)
    folder.check_takes(request)
    measured = None
    if not folder.has_measured(request):
        measured = measure_conditions(conditions, request, settings, supplied.observables, progress, pool.jobs_given)
    with folder.held():
        folder.check_takes(request)  # Again, for a contrast that began while this one was measured.
        if measured and not folder.has_measured(request):
            folder.begin(*measured)
        summary = folder.record.compared()
        for warning in condition_warnings(summary):
            progress.warn(warning)
        if not shape_only and is_worth_fitting(summary):
            study = _fitted_reference(folder, conditions[0], chosen, supplied, pool, progress)
            with pool:
                summary = with_explanations(summary, folder, study, pool, progress)
        elif folder.reference.exists():
            progress.note("These results replace those of a fit, which is kept: repeat its command to restore them.")
        folder.write_summary(summary)
        from brwfit.report.contrast.page import write_contrast_report  # Bad input should not wait for matplotlib.

        write_contrast_report(folder)
    return folder


def _chosen_settings(config: Path | None, given: Mapping[str, Any], supplied: Supplied) -> dict[str, Any]:
    """Merge the study file's settings with the `given` ones, which win. The conditions replace its targets."""
    chosen = read_study_file(config) if config else {}
    chosen = overridden(chosen, given)
    for name in ("targets", "condition"):
        if name in given:
            raise InputError(f"a contrast has no setting {name}; give the conditions first, and choose with reference")
        chosen.pop(name, None)
    chosen["models"] = supplied.names or chosen.get("models") or USUAL_MODEL
    if len(models := StudySettings.from_dict(chosen).models) > 1:
        raise InputError(f"a contrast fits one model, not {len(models)}; choose one, as with --model {models[-1]}")
    return chosen


def _folder_for(
    request: ContrastRequest, out: Path | None, settings: StudySettings, model: Model, supplied: Supplied
) -> tuple[ContrastFolder, ContrastRequest]:
    """Return the folder and the request. A contrast that release 0.2.0 began keeps that release's checksums."""
    checksum = model_checksum(model)
    own = {observable.name: first_checksum([observable.function]) for observable in supplied.observables}
    first_request = request.model_copy(update={"own_observables": own})
    first_model_checksum = checksum and first_checksum(model.functions)
    first = ContrastFolder(out or _usual_path(first_request, settings, first_model_checksum))
    if first.is_contrast and first.record.request.own_observables == own:
        return first, first_request
    return ContrastFolder(out or _usual_path(request, settings, checksum)), request


def _usual_path(request: ContrastRequest, settings: StudySettings, checksum: str | None) -> Path:
    """Return the default folder, which is the same for the same command and differs for any other."""
    sources = [source for _, of_condition in request.conditions for source in of_condition]
    names = [name for name, _ in request.conditions]
    code = [checksum or "", *request.own_observables.values()]
    in_sources = {"digitize", *FilmOptions.model_fields}
    deciding = {"settings": repr(settings.model_dump(exclude={"trials", *in_sources}))}
    return StudyFolder.named_for("contrast", fingerprint(deciding, sources, [*names, *code])).path


def _fitted_reference(
    folder: ContrastFolder,
    reference: Condition,
    chosen: dict[str, Any],
    supplied: Supplied,
    pool: Pool,
    progress: Progress,
) -> Study:
    """Fit the reference as an ordinary study, inside the contrast's folder."""
    chosen = chosen | {"observables": fitted_weights(reference, StudySettings.from_dict(chosen), supplied.observables)}
    is_excerpt = folder.record.conditions[0].is_excerpt
    targets: list[Named] = [folder.reference_table] if is_excerpt else reference.named
    if not is_excerpt and reference.in_table is not None and reference.dataset[0].condition:
        chosen = chosen | {"condition": reference.in_table}
    if folder.record.end_time is not None:
        chosen = chosen | {"until": folder.record.end_time}
    search(
        targets,
        folder.reference,
        None,
        given=chosen,
        supplied=supplied,
        pool=pool,
        timeout=None,
        storage=None,
        progress=progress,
    )
    return Study(StudyFolder(folder.reference), supplied)
