"""A program that was written for a release keeps working."""

import json
from pathlib import Path

import pytest

from public_surface import REQUIRED, public_surface

RELEASED = json.loads((Path(__file__).with_name("data") / "public-0.2.0.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def today():
    return public_surface()


def as_released(argument, released):
    """The argument without the fields that were appended to its default, where that is a group of settings."""
    name, kind, default = argument
    for old in released:
        if old[:2] == [name, kind] and "=" in old[2] and default.startswith(old[2].removesuffix(")") + ", "):
            return old
    return argument


def takes_the_same_calls(released, now):
    """Every argument keeps its name, kind and default, and its place if it has one. New ones are optional."""
    now = [as_released(argument, released) for argument in now]
    in_order = [argument for argument in released if argument[1] in POSITIONAL]
    added = [argument for argument in now if argument not in released]
    return (
        now[: len(in_order)] == in_order
        and all(argument in now for argument in released)
        and all(default != REQUIRED or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_comparison_notices_a_lost_a_moved_and_a_newly_required_argument():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", REQUIRED], ["b", "POSITIONAL_OR_KEYWORD", "0"]
    assert takes_the_same_calls([first], [first, second])
    assert not takes_the_same_calls([first, second], [first])
    assert not takes_the_same_calls([first, second], [second, first])
    assert not takes_the_same_calls([second], [second, first])


def test_a_group_of_settings_may_gain_a_field_but_not_change_one():
    def group(default):
        return [["weights", "KEYWORD_ONLY", default]]

    assert takes_the_same_calls(group("Weights(a=1)"), group("Weights(a=1, b=0)"))
    assert not takes_the_same_calls(group("Weights(a=1)"), group("Weights(a=10, b=0)"))
    assert not takes_the_same_calls(group("(1, 2)"), group("(1, 2, 3)"))


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_a_released_function_or_class_takes_the_same_calls(today, name):
    assert takes_the_same_calls(RELEASED["arguments"][name], today["arguments"][name])


@pytest.mark.parametrize("name", RELEASED["members"])
def test_a_released_class_keeps_its_attributes_and_methods(today, name):
    released, now = RELEASED["members"][name], today["members"][name]
    assert released.keys() <= now.keys()
    methods = {member: arguments for member, arguments in released.items() if arguments is not None}
    assert [member for member in methods if not takes_the_same_calls(methods[member], now[member])] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_released_command_keeps_its_flags(today, command):
    assert RELEASED["flags"][command].items() <= today["flags"][command].items()
