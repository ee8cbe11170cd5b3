"""Named parameter sets, and parameter files."""

from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError, naming, suggestion
from brwfit.common.files import read_toml, toml_text
from brwfit.common.settings import flatten
from brwfit.model.params import Params

PAPER_RULES = ("random", "lattice", "bias", "parent", "density", "cluster", "cloud")
FITTED_PRESETS = Path(__file__).with_name("fitted")


def _only(rule: str, **others: Any) -> dict[str, Any]:
    """Return the parameters of a walk that follows just one of the paper's rules."""
    return {"weights": {name: float(name == rule) for name in PAPER_RULES}, **others}


_FREE_STEPS = {"siblings": "independent", "sibling_variance": 0, "random_generations": 0}
_PAPER_PRESETS = {
    "equal": {},
    **{f"favor_{rule}": {"weights": {rule: 2}} for rule in ("density", "cloud", "cluster")},
    **{rule: _only(rule) for rule in PAPER_RULES},
    "simple_lattice": _only("lattice", children=1, generations=100, **_FREE_STEPS),
    "branching_lattice": _only("lattice", **_FREE_STEPS),
    "off_lattice": _only("random", **_FREE_STEPS),
    "parent_bias": _only("parent", random_generations=0),
}


def preset_names() -> list[str]:
    """List the paper's presets, and then the fitted ones."""
    return [*_PAPER_PRESETS, *sorted(path.stem for path in FITTED_PRESETS.glob("*.toml"))]


def preset(name: str) -> Params:
    """Return the parameters of a model of the paper, or of a fit to a set of the catalogue.

    Parameters
    ----------
    name : str
        The preset's name, such as "equal" or "pseudomonas-wt". ``brwfit simulate --list`` names them all.

    Returns
    -------
    Params

    Examples
    --------
    >>> preset("favor_cloud").weights.cloud
    2.0
    """
    if name in _PAPER_PRESETS:
        return Params.from_dict(_PAPER_PRESETS[name])
    if name in preset_names():
        return read_params(FITTED_PRESETS / f"{name}.toml")
    raise InputError(f"unknown preset '{name}'; {suggestion(name, preset_names())}")


def read_params(path: Path) -> Params:
    """Read a parameter file. Whatever it leaves out takes its default."""
    content = read_toml(path, Params.FORMAT_VERSION)
    if not flatten(content):
        raise InputError(f"{path} sets no parameter; check that it was saved, or leave it out to use the defaults")
    if "model" in content and "values" in content:
        raise InputError(f"{path} is of the model {content['model']!r:.50}; grow it in Python with Fit(DIR).simulate()")
    with naming(path):
        return Params.from_dict(content)


def params_text(params: Params) -> str:
    """Return the TOML text that `read_params` reads back."""
    return toml_text(params.to_dict(), Params.FORMAT_VERSION)
