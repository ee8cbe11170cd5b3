"""Choosing parameters, where their effects are known straight lines."""

import numpy as np
import pytest

from brwfit.inference.contrast.selection import Difference, Selection, rivals
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.search.response.scan import Scan

NUMBERS, START = 30, 0.4
OBSERVABLES = ObservableSet((ObservableRecord(name="x", family="x", size=NUMBERS, floor=0.01, typical=1),))
SLOPES = dict(zip("abcdef", np.random.default_rng(0).normal(0, 8, (6, NUMBERS)), strict=True))
SLOPES |= {"twin of f": 2 * SLOPES["f"], "idle": np.zeros(NUMBERS)}
POSITIONS = np.array([0, START, 1])
RESPONSES = {name: Scan(START, POSITIONS, np.outer(POSITIONS - START, slope)) for name, slope in SLOPES.items()}


def selection(seed, **moves):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=(2, 6, NUMBERS)) + 100  # The model misses both groups alike.
    second = second + sum(move * SLOPES[name] for name, move in moves.items())
    runs = rng.normal(size=(200, NUMBERS))
    return Selection(Difference.of(first, second, runs, OBSERVABLES, np.ones(NUMBERS, bool)), RESPONSES)


def named(found):
    return [list(found.strongest_first(candidate).best) for candidate in rivals(found.candidates())]


@pytest.mark.parametrize(
    ("moves", "expected"), [({}, []), ({"b": -0.3}, [["b"]]), ({"a": 0.2, "e": 0.5}, [["e", "a"]])], ids=str
)
def test_just_the_changed_parameters_are_named_strongest_first(moves, expected):
    assert sum(named(selection(seed, **moves)) == expected for seed in range(5)) == 5


def test_parameters_with_one_effect_are_rivals():
    assert sorted(named(selection(0, f=0.3))) == [["f"], ["twin of f"]]


def test_the_interval_holds_the_move():
    found = selection(0, c=0.3)
    best = found.candidates()[0]
    low, high = found.interval(best, "c")
    assert 0.1 < low - START < 0.3 < high - START < 0.6  # The allowances for the fit give about ±60% of the move.
    assert found.difference.explained(best.effect) > 0.9


def test_a_simulation_that_belies_the_prediction_counts_against_it():
    found = selection(0, c=0.3)
    best = found.candidates()[0]
    assert found.refined(best, best.effect).log_evidence == pytest.approx(best.log_evidence)
    assert found.refined(best, 0.3 * SLOPES["d"]).log_evidence < best.log_evidence - 10
