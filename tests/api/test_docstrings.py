"""Every public function, class and method says in numpydoc what each of its arguments is."""

import inspect
import re

import pytest

import brwfit
from brwfit.api.measuring_series import SeriesMeasurement
from brwfit.api.steering import Cues

PUBLIC = [getattr(brwfit, name) for name in brwfit.__all__ if name != "InputError"]
RETURNED = [SeriesMeasurement, Cues]  # Users call their methods, but never make one.


def described(docstring, headings=("Parameters",)):
    """Return the names that have a description under these headings."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring or ""), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    text = "".join(sections.get(heading, "") for heading in headings)
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n {4}\S", text, re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def methods_of(cls):
    """List the public methods that the class has from brwfit."""
    members = inspect.getmembers(cls, inspect.isroutine)
    return [
        method
        for name, method in members
        if not name.startswith("_") and callable(method) and (method.__module__ or "").startswith("brwfit")
    ]


def arguments_of(function):
    return set(inspect.signature(function).parameters) - {"self"}


CLASSES = [each for each in PUBLIC if inspect.isclass(each)]
FUNCTIONS = [each for each in PUBLIC if not inspect.isclass(each)]
FUNCTIONS += [method for cls in CLASSES + RETURNED for method in methods_of(cls)]


def test_a_name_without_a_description_does_not_count():
    docstring = "Do it.\n\nParameters\n----------\na, *b : int\n    Both.\nc : int\n\nReturns\n-------\nd\n    No.\n"
    assert described(docstring) == {"a", "b"}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_describes_its_arguments_and_no_others(function):
    assert function.__doc__
    assert described(function.__doc__) == arguments_of(function)


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_a_class_describes_its_arguments(cls):
    if cls is brwfit.Params:  # Each parameter is declared once with its meaning, which the manual's table shows.
        assert all(field.description for _, field in cls.leaves())
    else:
        assert arguments_of(cls) <= described(cls.__doc__, ("Parameters", "Attributes"))
