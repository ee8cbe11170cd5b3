"""The names of models, rules and observables. They become names of files, keys and columns."""

import re

from brwfit.common.errors import InputError

# The trials in a default search of each built-in model, in the order in which a study lists the models.
DEFAULT_TRIALS = {"paper": 384, "colony": 1600, "dla": 192}
DEFAULT_MODELS = ("paper", "colony")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")


def is_name(name: object) -> bool:
    """Return whether it starts with a letter, and has up to 40 letters, digits, _ or -."""
    return isinstance(name, str) and bool(_NAME.fullmatch(name))


def check_name(name: str, kind: str) -> str:
    """Return `name`, or raise an `InputError` if it cannot name a model, rule or observable (the `kind`)."""
    if not is_name(name):
        raise InputError(
            f"{name!r} cannot name a {kind}; start with a letter, and use up to 40 letters, digits, _ or -"
        )
    return name
