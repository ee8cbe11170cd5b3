"""What a search command asks for is checked in full before any work starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.assays.base import Entries, Preparation
from brwfit.assays.choice import assay_for
from brwfit.assays.defaults import Defaults
from brwfit.assays.objective import check_weights
from brwfit.common.errors import InputError, naming
from brwfit.common.files import read_toml
from brwfit.common.progress import Progress
from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.user_code.first_checksum import first_checksum
from brwfit.data.catalogue import STAND_IN, catalogue
from brwfit.data.dataset import Named, load_dataset
from brwfit.data.images import is_present
from brwfit.data.replicates import replicates_in
from brwfit.data.specimen import Identity
from brwfit.model.interface import Model
from brwfit.model.starts.growth import TimedSpace
from brwfit.observables.sets import ObservableSet
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.parameters import parsed, resolved, space_of
from brwfit.study.provenance import deciding, fingerprint, model_checksum
from brwfit.study.settings import EVERY_MODEL, FORMAT_VERSION, StudySettings
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied


@dataclass(frozen=True)
class Plan:
    """A plan is a command that has been checked.

    Attributes
    ----------
    sources : list of dict, or None
        The identities of the targets. With None, the folder's own copy of them is used.
    preparation : Preparation or None
        The targets of a new study.
    timed_spaces, set_ups : dict
        By model, what takes the place of its own ranges, and what is added to them.
    """

    folder: StudyFolder
    settings: StudySettings
    supplied: Supplied
    models: list[Model]
    sources: list[Identity] | None = None
    preparation: Preparation | None = None
    timed_spaces: dict[str, TimedSpace] = field(default_factory=dict)
    set_ups: dict[str, Entries] = field(default_factory=dict)


def make_plan(
    targets: Sequence[Named],
    out: Path | None,
    config: Path | None,
    given: Mapping[str, Any],
    supplied: Supplied,
    progress: Progress,
    pool: Pool | None = None,
) -> Plan:
    """Check a command, and return its plan. `given` settings override the study file's.

    With neither targets nor a study file, the study in `out` is taken up as it is.
    The workers of a `pool` may be started, while the targets are read.
    """
    folder = StudyFolder(out) if out else None
    resuming = folder if folder and folder.is_study else None
    asked = _asked_settings(targets, config, given, supplied, resuming)
    if resuming and _can_use_stored_targets(resuming, asked, is_named=bool(targets or config)):
        return _resuming_plan(resuming, asked, supplied, None)
    if not asked.targets:
        raise InputError(f"no target is given; add --target with an image, or try --target {STAND_IN}")
    dataset = load_dataset(targets or asked.targets, asked.digitize, progress, film=asked)
    dataset = replicates_in(dataset, asked.condition, progress)
    identities = [specimen.identity() for specimen in dataset]
    if resuming:
        return _resuming_plan(resuming, asked, supplied, identities)

    if folder:
        folder.check_vacant()
    assay = assay_for(dataset, asked)
    if pool and assay.warm_up:
        pool.wake(assay.warm_up)
    preparation = assay.prepare({"": dataset}, asked, supplied.observables, progress)
    asked = _with_defaults(asked, supplied, preparation.defaults)
    models = supplied.in_order(asked.models)
    spaces = preparation.spaces(models)
    ranges = {model.name: model.ranges for model in models}
    ranges |= {name: space.fixed | space.ranges for name, space in spaces.items()}
    settings = _checked(asked, models, ranges, supplied, config, assay.built_in)
    folder = folder or _usual_folder(dataset[0].name, settings, identities, models, supplied)
    if folder.is_study:
        return _resuming_plan(folder, asked, supplied, identities)

    folder.check_vacant()
    set_ups = preparation.set_ups(models)
    if set_ups:
        ranges = {name: {**entries, **set_ups.get(name, {})} for name, entries in ranges.items()}
        settings = _checked(asked, models, ranges, supplied, config, assay.built_in)
    for model in models:
        if model.name in supplied.models or preparation.needs_trees:
            _try_out(model.within(settings.max_nodes), settings, preparation)
    return Plan(folder, settings, supplied, models, identities, preparation, spaces, set_ups)


def _with_defaults(asked: StudySettings, supplied: Supplied, defaults: Defaults) -> StudySettings:
    """Set what the user left alone as the targets' assay needs it."""
    unset = defaults.settings.keys() - asked.model_fields_set
    settings = asked.model_copy(update={name: defaults.settings[name] for name in unset})
    most_trials = defaults.most_trials_of(settings.sampler)
    if most_trials is None or EVERY_MODEL in settings.trials:
        return settings
    trials = {model.name: min(model.trials, most_trials) for model in supplied.in_order(settings.models)}
    return settings.model_copy(update={"trials": trials | settings.trials})


def read_study_file(path: Path) -> dict[str, Any]:
    """Read a study file's settings. Its paths are relative to the file."""
    content = read_toml(path, FORMAT_VERSION)
    with naming(path):
        settings = StudySettings.from_dict(content)
    if settings.targets:
        beside = {name: path.parent / name for name in settings.targets}
        content["targets"] = [str(beside[name]) if is_present(beside[name]) else name for name in settings.targets]
    if settings.digitize.mask:
        content["digitize"]["mask"] = str(path.parent / settings.digitize.mask)
    return content


def overridden(settings: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with the `given` ones in their place. A table of settings is merged key by key."""
    chosen = dict(settings)
    for name, value in given.items():
        both_tables = isinstance(value, Mapping) and isinstance(chosen.get(name), Mapping)
        chosen[name] = {**chosen[name], **value} if both_tables else value
    return chosen


def _asked_settings(
    targets: Sequence[Named],
    config: Path | None,
    given: Mapping[str, Any],
    supplied: Supplied,
    resuming: StudyFolder | None,
) -> StudySettings:
    chosen = read_study_file(config) if config else {}
    if resuming and not config and not targets:
        chosen = resuming.settings.to_dict()
    listed = chosen.get("models", ())
    # A user's model that the study already names is only being handed over, and does not displace the others.
    if supplied.names and not all(name in supplied.models and name in listed for name in supplied.names):
        chosen["models"] = supplied.names
    chosen = overridden(chosen, given)
    if targets:
        chosen["targets"] = ["array" if isinstance(target, np.ndarray) else os.fspath(target) for target in targets]
    return StudySettings.from_dict(chosen)


def _checked(
    asked: StudySettings,
    models: list[Model],
    ranges: Mapping[str, Entries],
    supplied: Supplied,
    config: Path | None,
    observables: ObservableSet,
) -> StudySettings:
    """Resolve the settings of a new study. What would fail in the middle of its search is refused now."""
    try:
        settings = resolved(asked, models, ranges)
        for model in models:
            space = space_of(settings, model)
            if not space.names:
                raise InputError(f"every parameter of '{model.name}' is fixed; free one, or use brwfit simulate")
            model.within(settings.max_nodes).check(space.samples())
        names = [*observables.families, *(record.name for record in observables.records)]
        names += [observable.name for observable in supplied.observables]
        check_weights(settings.observables, names)
    except InputError as error:
        raise InputError(f"{config}: {error}" if config else str(error)) from None
    return settings


def _try_out(model: Model, settings: StudySettings, preparation: Preparation) -> None:
    """Run a user's model before there is a folder, so that a first mistake leaves nothing to tidy."""
    samples = space_of(settings, model).samples()
    for seed, values in enumerate(samples * 2):
        grown = model.run(values, seed)
        if preparation.needs_trees and isinstance(grown, np.ndarray):
            raise InputError(
                f"the model '{model.name}' grows masks, which have no times; fit it to one late image each"
            )
        if grown is not None:
            return
    raise model.failure(samples[0], "grew nothing, or filled its mask,", "mend it, or move its ranges")


def _resuming_plan(
    folder: StudyFolder, asked: StudySettings, supplied: Supplied, sources: list[Identity] | None
) -> Plan:
    """Plan to resume a study. A model keeps the ranges that it began with, whatever later releases added."""
    study, records = Study(folder, supplied), folder.provenance.models
    if "fresh_runs" not in asked.model_fields_set:  # An earlier release had another default.
        asked = asked.model_copy(update={"fresh_runs": folder.settings.fresh_runs})
    asked = _with_defaults(asked, supplied, folder.assay.defaults)
    for name in set(asked.models) & set(records):
        study.simulator(name)  # Checks the user's code.
    models = supplied.in_order(asked.models)
    tables = {name: record.usual_entries for name, record in records.items()}
    ranges = {model.name: parsed(tables[model.name], model.parameters) for model in models if model.name in tables}
    settings = resolved(asked, models, ranges)
    folder.check_same(settings, sources)
    return Plan(folder, settings, supplied, models, sources)


def _usual_folder(
    target: str, settings: StudySettings, sources: list[Identity], models: list[Model], supplied: Supplied
) -> StudyFolder:
    """Return the folder of a search with no --out. One that release 0.2.0 named by its own checksums is taken up."""
    code = [model.functions for model in models if model_checksum(model)]
    code += [[observable.function] for observable in supplied.observables]
    usual, first = (
        StudyFolder.named_for(target, fingerprint(deciding(settings), sources, [checksum(each) for each in code]))
        for checksum in (source_checksum, first_checksum)
    )
    return first if first.is_study and not usual.is_study else usual


def _can_use_stored_targets(folder: StudyFolder, asked: StudySettings, is_named: bool) -> bool:
    """Return whether no targets are named, or the study's own are named and they are gone."""
    same = (asked.targets, asked.digitize) == (folder.settings.targets, folder.settings.digitize)
    gone = any(name not in catalogue() and not is_present(name) for name in asked.targets)
    return same and (not is_named or (gone and "array" not in asked.targets))
