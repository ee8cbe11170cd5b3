"""An observable that a user writes: a function from a colony's mask in the common frame to one or more numbers."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.user_code.loading import cause_of
from brwfit.common.user_code.watch import running
from brwfit.model.names import check_name
from brwfit.model.ranges import LARGEST
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import OBSERVABLES, USUAL

Function = Callable[[Mask], Any]
Given = Function | Iterable[Function] | Mapping[str, Function]
MOST_NUMBERS = 64


class ObservableFailed(InputError):
    """A user's observable raised, or returned nonsense. `what` is the message's first part, for a caller to add to."""

    def __init__(self, what: str, where: str = "") -> None:
        super().__init__(f"{what}{where}; mend it, so that it gives finite numbers up to {LARGEST:g} for every mask")
        self.what, self._where = what, where

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return ObservableFailed, (self.what, self._where)


@dataclass(frozen=True)
class OwnObservable:
    """A user's observable forms a family of its own, so it counts as much in the distance as a built-in family."""

    name: str
    function: Function

    def measure(self, frame: Mask, size: int | None = None) -> Array:
        """Return its numbers, of which there must be `size` if that is given."""
        try:
            with running(lambda: f"the observable '{self.name}'"):
                result = self.function(frame.copy())
        except (Exception, SystemExit) as error:
            raise ObservableFailed(f"the observable '{self.name}' raised {cause_of(error)}") from error
        try:
            numbers = np.atleast_1d(np.asarray(result))
        except Exception:  # Ragged lists, or another library's array that will not be converted.
            numbers = np.array([None])
        fits = numbers.ndim == 1 and (len(numbers) == size if size else 1 <= len(numbers) <= MOST_NUMBERS)
        if numbers.dtype.kind not in "biuf" or not fits or not np.isfinite(numbers).all():
            shown = _shown(result)
            expected = f"{size or f'1 to {MOST_NUMBERS}'} finite number{'s' * (size != 1)}"
            raise ObservableFailed(f"the observable '{self.name}' returned {shown}, not {expected},")
        if np.ma.is_masked(result):
            raise ObservableFailed(f"the observable '{self.name}' returned a masked value")
        if np.abs(numbers.astype(float)).max() > LARGEST:
            raise ObservableFailed(f"the observable '{self.name}' returned {_shown(result)}, which is too large,")
        return numbers.astype(float)

    def record(self, size: int) -> ObservableRecord:
        described = self.function.func if isinstance(self.function, partial) else self.function
        definition = " ".join((inspect.getdoc(described) or "").partition("\n\n")[0].split())
        checksum = source_checksum([self.function])
        return ObservableRecord(name=self.name, family=self.name, definition=definition, size=size, checksum=checksum)


def own_observables(given: Given) -> tuple[OwnObservable, ...]:
    """Make an observable of each function, under its own name or under its key."""
    functions = [given] if callable(given) or isinstance(given, str) else given
    named = functions.items() if isinstance(functions, Mapping) else [(_name_of(f), f) for f in functions]
    taken = {*USUAL.families, *(declared.name for declared in OBSERVABLES)}
    for name, function in named:
        if not callable(function):
            raise InputError(f"{function!r:.60} is no observable; give a function from a mask to a number")
        if name == "<lambda>":
            raise InputError("a lambda has no name for its observable; give a dict, as {'name': function}")
        if check_name(name, "observable") in taken:
            raise InputError(f"there is already an observable or a family named '{name}'; rename yours")
        taken.add(name)
    return tuple(OwnObservable(name, function) for name, function in named)


def _shown(result: object) -> str:
    try:
        return " ".join(repr(result).split())[:60]
    except ValueError:  # Python refuses to write out a very long integer.
        return f"a huge {type(result).__name__}"


def _name_of(function: object) -> str:
    function = function.func if isinstance(function, partial) else function
    return getattr(function, "__name__", type(function).__name__)


def own_numbers(
    own: Sequence[OwnObservable], frame: Mask, target: str, records: dict[str, ObservableRecord]
) -> dict[str, float]:
    """Measure a target's numbers, by label. The first target shows each observable's size, which goes in `records`."""
    numbers: dict[str, float] = {}
    for observable in own:
        known = records.get(observable.name)
        try:
            values = observable.measure(frame, known.size if known else None)
        except ObservableFailed as error:
            raise ObservableFailed(error.what, f" on {target}") from error
        records[observable.name] = known or observable.record(len(values))
        numbers.update(zip(records[observable.name].labels, values.tolist(), strict=True))
    return numbers
