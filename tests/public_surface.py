"""The names, arguments and flags that programs may rely on.

`python tests/public_surface.py` prints them. Run it in a release to make that release's file in tests/data.
"""

import argparse
import dataclasses
import inspect
import json
import sys
from importlib import import_module

import numpy as np

import brwfit
from brwfit.cli.main import COMMANDS

REQUIRED = "required"


def arguments_of(function):
    """The name, kind and default of each argument, in order."""
    return [
        [argument.name, argument.kind.name, REQUIRED if argument.default is argument.empty else repr(argument.default)]
        for argument in inspect.signature(function).parameters.values()
    ]


def members_of(cls):
    """The arguments of each public method, and None for any other attribute."""
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    members = dict.fromkeys([*fields, *getattr(cls, "model_fields", ())])
    ours = [base for base in cls.__mro__ if base.__module__.startswith("brwfit")]
    for name in {name for base in ours for name in vars(base)} - {"model_config"}:
        if not name.startswith("_"):
            member = getattr(cls, name)
            members[name] = arguments_of(member) if inspect.isroutine(member) and callable(member) else None
    return members


def flags_of(command):
    parser = argparse.ArgumentParser()
    import_module(f"brwfit.cli.{command}").declare(parser)
    return {flag: action.nargs for action in parser._actions for flag in action.option_strings}


def public_surface():
    named = {name: getattr(brwfit, name) for name in brwfit.__all__}
    classes = {name: value for name, value in named.items() if inspect.isclass(value)}
    lineage = brwfit.simulate(brwfit.Params(generations=4)).to_lineage()
    lineage = dataclasses.replace(lineage, time=np.asarray(lineage.time, float))
    (measured,) = brwfit.measure_series(lineage)
    returned = {type(value).__name__: type(value) for value in (lineage, measured, measured.curves, measured.settings)}
    return {
        "arguments": {name: arguments_of(value) for name, value in named.items() if name != "InputError"},
        "members": {name: members_of(cls) for name, cls in (classes | returned).items()},
        "flags": {command: flags_of(command) for command in COMMANDS},
    }


if __name__ == "__main__":
    json.dump(public_surface(), sys.stdout, sort_keys=True, separators=(",", ":"))
