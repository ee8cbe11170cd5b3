"""A study folder never holds code, so each command is given the user's own models and observables anew."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from brwfit.common.errors import InputError
from brwfit.common.user_code import loading as user_code
from brwfit.model.built_in import BUILT_IN, built_in
from brwfit.model.interface import Model
from brwfit.observables.own import Given, OwnObservable, own_observables

GivenModels = str | Model | Iterable[str | Model]


@dataclass(frozen=True)
class Supplied:
    """This holds the user's code. `names` are those of all the models asked for, the built-in ones too."""

    names: tuple[str, ...] = ()
    models: Mapping[str, Model] = field(default_factory=dict)
    observables: tuple[OwnObservable, ...] = ()

    @classmethod
    def of(cls, models: GivenModels | None = None, observables: Given | Iterable[str] | None = None) -> "Supplied":
        """Collect models or their names, and observables' functions. Either may also be given as `file.py:name`."""
        if models is None:
            models = []
        listed = models if _is_several(models) else [models]
        found = [_model_or_name(model) for model in listed]  # type: ignore[union-attr]
        names = [model if isinstance(model, str) else model.name for model in found]
        own = {model.name: model for model in found if isinstance(model, Model)}
        for name, model in zip(names, found, strict=True):
            if own.get(name, model) is not model:
                raise InputError(f"two models are named '{name}'; rename one")
        if len({name.casefold() for name in names}) < len(set(names)):
            raise InputError("two models' names differ only in case, as file names may not; rename one")
        return cls(tuple(dict.fromkeys(names)), own, _observables(observables or ()))

    def model(self, name: str) -> Model:
        return self.models.get(name) or built_in(name)

    def in_order(self, names: Iterable[str]) -> list[Model]:
        """Return the models, the built-in ones first, so that the order in which they were named does not matter."""
        models = {name: self.model(name) for name in names}
        return [models[name] for name in dict.fromkeys([*BUILT_IN, *sorted(models)]) if name in models]

    def joined(self, other: "Supplied") -> "Supplied":
        """Return this code together with the other's, which wins where both have some."""
        return Supplied(other.names, {**self.models, **other.models}, other.observables or self.observables)


def _is_several(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | Mapping)


def _model_or_name(given: object) -> Model | str:
    model = user_code.load(given) if isinstance(given, str) and user_code.names_a_file(given) else given
    if isinstance(model, Model) or (isinstance(model, str) and model is given):
        return model
    raise InputError(f"{given!s:.80} is no model; make one with brwfit.Model(name, grow, ranges)")


def _observables(given: Given | Iterable[str]) -> tuple[OwnObservable, ...]:
    if isinstance(given, Mapping):
        return own_observables(given)
    listed: Sequence[object] = list(given) if _is_several(given) else [given]  # type: ignore[arg-type]
    if listed and all(isinstance(item, str) and user_code.names_a_file(item) for item in listed):
        return own_observables({str(item).rpartition(":")[2]: user_code.load(str(item)) for item in listed})
    return own_observables(listed)  # type: ignore[arg-type]
