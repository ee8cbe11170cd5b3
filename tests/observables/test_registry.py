"""The registry of observables, and their scales."""

import math

import numpy as np
import pytest

from brwfit.observables.declare import REGISTRY, observable
from brwfit.observables.scales import PLAIN, Scale, log, log_odds
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.shape.fitting import FITTED
from brwfit.observables.tree.events import EVENTS
from brwfit.observables.tree.rules import GROWTH_RULES


def test_an_event_and_the_rule_of_its_name_are_one_entry():
    shared = [event for event in EVENTS if event.name in GROWTH_RULES]
    assert len(shared) == 11
    assert all(GROWTH_RULES[event.name] is event for event in shared)


@pytest.mark.parametrize(("subject", "entries"), [("shape", FITTED), ("tree", EVENTS)])
def test_a_name_is_declared_once_for_each_subject(subject, entries):
    def branch_length(colony):
        return 0.0

    with pytest.raises(ValueError, match=f"of a {subject} is already named 'branch_length'"):
        observable("size", on=subject, fitted=False)(branch_length)
    assert REGISTRY[subject, "branch_length"] in entries


def test_a_fitted_observable_of_a_tree_needs_its_noise():
    with pytest.raises(ValueError, match="needs a noise"):
        observable("size", on="tree", size=2, noise=(0.1,))(lambda tree: (0.0, 0.0))


def test_a_stored_record_keeps_its_scale():
    scales = (PLAIN, Scale(factor=4), log(2), log_odds(0.25))
    written = [ObservableRecord.on_scale(scale, name=f"x{i}", family="x").to_dict() for i, scale in enumerate(scales)]
    observables = ObservableSet(tuple(map(ObservableRecord.from_dict, written)))
    natural, compared = np.array([-3, 0.5, 8, 1]), np.array([-3, 2, math.log(10), math.log(5)])
    np.testing.assert_allclose(observables.comparable(natural), compared)
    np.testing.assert_allclose(observables.natural(compared[None]), natural[None])
