"""A cue that a user writes is a function of `Steps`, like those in `signals.py`. It is checked here."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.user_code.loading import cause_of, load
from brwfit.common.user_code.watch import running
from brwfit.inference.cues.signals import HISTORY, OF_TURNING, Cue
from brwfit.model.names import check_name
from brwfit.model.ranges import LARGEST
from brwfit.observables.tree.steps import Steps

GivenCues = Cue | str | Iterable[Cue | str] | Mapping[str, Cue]
MOST_ALTERNATIVES = 64


def own_cues(given: GivenCues) -> dict[str, Cue]:
    """Name each function, or `file.py:name`, by its own name or by its key."""
    if isinstance(given, Mapping):
        named = list(given.items())
    else:
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        named = [_named(item) for item in listed]
    cues: dict[str, Cue] = {}
    for name, function in named:
        if not callable(function):
            raise InputError(f"{function!r:.60} is no cue; give a function from the steps to a number for each")
        if name == "<lambda>":
            raise InputError("a lambda has no name for its cue; give a dict, as {'name': function}")
        if check_name(name, "cue") in (*OF_TURNING, *HISTORY, *cues):
            raise InputError(f"there is already a cue named '{name}'; rename yours")
        cues[name] = partial(_checked, name, function)
    return cues


def _named(item: Cue | str) -> tuple[str, Cue]:
    if isinstance(item, str):
        return item.rpartition(":")[2], load(item)
    return getattr(item.func if isinstance(item, partial) else item, "__name__", type(item).__name__), item


def _checked(name: str, function: Cue, steps: Steps) -> Array:
    try:
        with running(lambda: f"the cue '{name}'"):
            values = np.asarray(function(steps))
    except (Exception, SystemExit) as error:
        raise InputError(f"the cue '{name}' raised {cause_of(error)}; mend it") from error
    has_rows = values.ndim in (1, 2) and len(values) == len(steps) and 0 < values[0].size <= MOST_ALTERNATIVES
    if values.dtype.kind not in "biufc" or not has_rows:
        raise InputError(
            f"the cue '{name}' returned {values.dtype.name} of shape {values.shape}; return a real or complex number "
            f"for each of the {len(steps)} steps, or a row of up to {MOST_ALTERNATIVES}"
        )
    if (np.abs(values) > LARGEST).any():
        raise InputError(f"the cue '{name}' returned a number past {LARGEST:g}; return NaN where it is unknown")
    return values.astype(complex if values.dtype.kind == "c" else float)
