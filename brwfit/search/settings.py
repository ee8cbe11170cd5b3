"""The settings of a study: all that decides its result."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, field_validator

from brwfit.common.errors import InputError, suggestion
from brwfit.common.files import read_toml
from brwfit.common.settings import Settings
from brwfit.imaging.options import DigitizeOptions
from brwfit.model.declare import Range
from brwfit.model.params import DECLARATIONS, FAMILIES, FIELDS

FORMAT_VERSION = 1
DEFAULT_TRIALS: dict[str, int] = {"paper": 384, "colony": 1600}
COMPARE_TRIALS = 640
DEFAULT_FRAME = 256
MAX_TRIALS = 1_000_000
SAMPLERS = ("guided", "cmaes", "tpe", "random")
Family = Literal["paper", "colony"]


class StudySettings(Settings):
    targets: tuple[str, ...] = Field((), description="images, folders, measured tables or catalogue names")
    models: tuple[Family, ...] = Field(("paper", "colony"), min_length=1, description="model families to fit")
    trials: dict[Family, Annotated[int, Field(ge=1, le=MAX_TRIALS, strict=True)]] = Field(
        {},
        description="trials for each family; by default {paper} for paper and {colony} for colony".format(
            **DEFAULT_TRIALS
        ),
    )
    seed: int = Field(0, ge=0, lt=2**32, description="seed of the whole study")
    sampler: Literal["guided", "cmaes", "tpe", "random"] = Field("guided", description="how trials are proposed")
    batch: int = Field(32, ge=4, le=4096, description="trials proposed at a time, and so the most workers in use")
    runs: int = Field(2, ge=2, le=1000, description="colonies grown for each trial")
    fresh_runs: int = Field(200, ge=10, le=2000, description="colonies grown to score each family's winner")
    frame: int = Field(DEFAULT_FRAME, ge=64, le=2048, description="side of the common frame, in pixels")
    max_nodes: int = Field(25_000, ge=100, le=20_000_000, description="a run with more nodes counts as failed")
    digitize: DigitizeOptions = Field(DigitizeOptions(), description="options for hard images, such as crop")
    observables: dict[str, Annotated[float, Field(ge=0)]] = Field(
        {}, description="weights of families of observables, or of single ones; 0 leaves one out"
    )
    parameters: dict[str, Any] = Field({}, description="parameters to fix, free or bound")

    @field_validator("targets", "models", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("trials", mode="before")
    @classmethod
    def _same_for_all(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return value
        if type(value) is not int or not 1 <= value <= MAX_TRIALS:
            raise ValueError(f"give a whole number from 1 to {MAX_TRIALS:,}")
        return dict.fromkeys(FAMILIES, value)

    def resolved(self) -> Self:
        """With every default written out, so that the study does not change when the defaults do."""
        models = tuple(family for family in FAMILIES if family in self.models)
        trials = {family: self.trials.get(family, DEFAULT_TRIALS[family]) for family in models}
        shared = {name: entry for name, entry in self.parameters.items() if name not in FAMILIES}
        parameters = {}
        for family in models:
            entries = {name: d.in_family[family] for name, d in DECLARATIONS.items() if family in d.in_family}
            entries |= dict(_entries(shared)) | dict(_entries(self.parameters.get(family, {})))
            parameters[family] = {name: _written(entries[name]) for name in FIELDS if name in entries}
        return self.model_copy(update={"models": models, "trials": trials, "parameters": parameters})

    def trials_of(self, family: str) -> int:
        """Of a resolved family."""
        return self.trials[cast(Family, family)]

    def entries(self, family: str) -> dict[str, Any]:
        """A resolved family's parameters: each a `Range`, a tuple of choices or a fixed value."""
        return dict(_entries(self.parameters[family]))


def read_study_file(path: Path) -> dict[str, Any]:
    """A study file's settings, checked. Its paths are relative to the file."""
    from brwfit.data.images import is_present  # Late, since `--help` loads this module.

    content = read_toml(path, FORMAT_VERSION)
    try:
        settings = StudySettings.from_dict(content)
        settings.resolved()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if settings.targets:
        content["targets"] = [str(path.parent / t) if is_present(path.parent / t) else t for t in settings.targets]
    if settings.digitize.mask:
        content["digitize"]["mask"] = str(path.parent / settings.digitize.mask)
    return content


def _written(entry: Any) -> Any:
    if isinstance(entry, Range):
        return {"low": entry.low, "high": entry.high, "log": entry.log}
    return {"choices": list(entry)} if isinstance(entry, tuple) else entry


def _entries(table: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(table, Mapping):
        raise InputError(f"parameters: expected a table of parameters, not {table!r}")
    for key, given in table.items():
        name = prefix + key
        if name in FIELDS:
            yield name, _entry(name, given)
        elif isinstance(given, Mapping) and any(known.startswith(f"{name}.") for known in FIELDS):
            yield from _entries(given, f"{name}.")
        else:
            raise InputError(f"unknown parameter '{name}'; {suggestion(name, [*FIELDS, *FAMILIES])}")


def _entry(name: str, given: Any) -> Any:
    declared = DECLARATIONS[name]
    if given == "free":
        for usual in declared.in_family.values():
            if isinstance(usual, Range):
                return usual
        raise InputError(f"{name} has no usual search range; give one, as {{low = ..., high = ...}}")
    if isinstance(given, list) and len(given) == 2 and declared.limits:
        given = {"low": given[0], "high": given[1]}
    if not isinstance(given, Mapping):
        return given
    if set(given) == {"choices"} and isinstance(choices := given["choices"], list) and choices:
        if all(isinstance(choice, str | int | float) for choice in choices):
            return tuple(choices)
    elif declared.limits and set(given) - {"log"} == {"low", "high"}:
        return _range(name, Range(given["low"], given["high"], given.get("log") is True), declared.limits)
    raise InputError(f'{name}: give a value, "free", {{choices = [...]}} or, for a number, {{low, high, log}}')


def _range(name: str, span: Range, limits: tuple[float, float]) -> Range:
    kinds = (int,) if FIELDS[name].annotation is int else (int, float)
    if (
        type(span.low) not in kinds
        or type(span.high) not in kinds
        or not limits[0] <= span.low < span.high <= limits[1]
    ):
        whole = "whole " * (kinds == (int,))
        raise InputError(f"{name}: a range needs {whole}numbers with {limits[0]:g} <= low < high <= {limits[1]:g}")
    if span.log and span.low <= 0:
        raise InputError(f"{name}: a logarithmic range must start above 0; raise low, or set log = false")
    return span
