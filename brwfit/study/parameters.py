"""A study file's tables of parameters say what is fixed, what is free, and within which range."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from brwfit.assays.base import Entries
from brwfit.common.errors import InputError, suggestion
from brwfit.model.built_in import BUILT_IN
from brwfit.model.interface import Model
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.model.ranges import Parameter, Range
from brwfit.search.response import emulator
from brwfit.search.space import Space
from brwfit.study.settings import EVERY_MODEL, StudySettings

# A study records the name of its emulator, so a retrained one gets a new name and the old file stays.
EMULATORS = {"colony": "colony-2"}
EMULATED_TRIALS = 576  # The default number of trials of a search that has an emulator.


def resolved(
    settings: StudySettings, models: Sequence[Model], ranges: Mapping[str, Entries] | None = None
) -> StudySettings:
    """Return the settings with every default written out, so that a study does not change when defaults do.

    `ranges` replaces the named models' own, for a study that began when they were different.
    """
    names = [model.name for model in models]
    model_names = dict.fromkeys([*names, *DEFAULT_TRIALS])
    for name in settings.trials.keys() - {EVERY_MODEL, *model_names}:
        raise InputError(f"trials: there is no model '{name}'; {suggestion(name, model_names)}")

    known = {name: parameter for model in models for name, parameter in model.parameters.items()}
    for_all = {name: entry for name, entry in settings.parameters.items() if name not in model_names}
    shared = dict(_flattened(for_all, known, model_names))
    parameters = {}
    for model in models:
        own = model.parameters
        given = {name: entry for name, entry in shared.items() if name in own}
        given |= dict(_flattened(settings.parameters.get(model.name, {}), own))
        entries = {**(ranges or {}).get(model.name, model.ranges), **parsed(given, own)}
        parameters[model.name] = written({name: entries[name] for name in own if name in entries})
    settings = settings.model_copy(update={"models": tuple(names), "parameters": parameters})
    return settings.model_copy(update={"trials": {model.name: _trials(settings, model) for model in models}})


def _trials(settings: StudySettings, model: Model) -> int:
    asked = settings.trials.get(model.name) or settings.trials.get(EVERY_MODEL)
    return asked or (EMULATED_TRIALS if emulator_for(settings, model) else model.trials)


def emulator_for(settings: StudySettings, model: Model) -> str | None:
    """Return the name of the bundled emulator that knows this model's colonies as these resolved settings grow them."""
    name = EMULATORS.get(model.name)
    if name is None or model is not BUILT_IN[model.name] or settings.sampler != "guided":
        return None
    known = emulator.bundled(name)
    return name if known.frame == settings.frame and known.covers(space_of(settings, model)) else None


def space_of(settings: StudySettings, model: Model) -> Space:
    """Return the search space of one model of resolved settings."""
    parameters = model.parameters
    entries = parsed(dict(_flattened(settings.parameters[model.name], parameters)), parameters)
    return Space.of(entries, parameters)


def ranges_in(table: Mapping[str, Any]) -> dict[str, Range]:
    """Return the ranges in a table that `written` made. It needs no model."""
    return {name: Range(**entry) for name, entry in table.items() if isinstance(entry, Mapping) and "low" in entry}


def written(entries: Entries) -> dict[str, Any]:
    """Return the entries as plain data, for TOML or JSON."""

    def plain(entry: Any) -> Any:
        if isinstance(entry, Range):
            return {"low": entry.low, "high": entry.high, "log": entry.log}
        return {"choices": list(entry)} if isinstance(entry, tuple) else entry

    return {name: plain(entry) for name, entry in entries.items()}


def parsed(table: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> Entries:
    """Invert `written`, and also read the shorter forms that people type."""
    return {name: _entry(name, given, parameters[name]) for name, given in table.items()}


def _flattened(
    table: Any, known: Collection[str], model_names: Collection[str] = (), prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Yield entries by dotted name, however the table nests them."""
    if not isinstance(table, Mapping):
        raise InputError(f"parameters: expected a table of parameters, not {table!r}")
    for key, given in table.items():
        name = prefix + key
        if name in known:
            yield name, given
        elif isinstance(given, Mapping) and any(other.startswith(f"{name}.") for other in known):
            yield from _flattened(given, known, prefix=f"{name}.")
        else:
            raise InputError(f"unknown parameter '{name}'; {suggestion(name, [*known, *model_names])}")


def _entry(name: str, given: Any, parameter: Parameter) -> Any:
    if isinstance(given, Range):
        given = written({name: given})[name]
    if given == "free":
        if parameter.usual is None:
            raise InputError(f"{name} has no usual search range; give one, as {{low = ..., high = ...}}")
        return parameter.usual
    if isinstance(given, list) and len(given) == 2 and parameter.limits:
        given = {"low": given[0], "high": given[1]}
    if not isinstance(given, Mapping):
        return given
    choices = given.get("choices")
    if set(given) == {"choices"} and isinstance(choices, list) and choices:
        if all(isinstance(choice, str | int | float) for choice in choices):
            return tuple(choices)
    elif parameter.limits and set(given) - {"log"} == {"low", "high"}:
        return _range(name, given, parameter.limits, parameter.integer)
    raise InputError(f'{name}: give a value, "free", {{choices = [...]}} or, for a number, {{low, high, log}}')


def _range(name: str, given: Mapping[str, Any], limits: tuple[float, float], integer: bool) -> Range:
    low, high = given["low"], given["high"]
    kinds = (int,) if integer else (int, float)
    if type(low) not in kinds or type(high) not in kinds or not limits[0] <= low < high <= limits[1]:
        numbers = "whole numbers" if integer else "numbers"
        raise InputError(f"{name}: a range needs {numbers} with {limits[0]:g} <= low < high <= {limits[1]:g}")
    try:
        return Range(low, high, given.get("log") is True)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
