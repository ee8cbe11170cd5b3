"""The models that can be asked for by name."""

from brwfit.common.errors import InputError, suggestion
from brwfit.model.dla import DLA
from brwfit.model.interface import Model
from brwfit.model.walks import walk_model

BUILT_IN: dict[str, Model] = {
    "paper": walk_model("paper", base="paper"),
    "colony": walk_model("colony", base="colony"),
    "dla": DLA,
}


def built_in(name: str) -> Model:
    """Return the built-in model that has this name."""
    if name not in BUILT_IN:
        raise InputError(f"there is no built-in model '{name}'; {suggestion(name, BUILT_IN)} (or give FILE.py:NAME)")
    return BUILT_IN[name]
