"""The events of drawn trees, whose values are known by construction."""

import math

import numpy as np
import pytest

from brwfit.model.lineage import Lineage
from brwfit.observables.tree.events import EVENT_LABELS
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.rules import growth_rules
from brwfit.observables.tree.settings import GrowthSettings

HOURS = 20
SETTINGS = GrowthSettings(split_window=1.5, direction_length=4, least_lifetime=2)


def comb(speeds, delay=3):
    """A stem that grows at 10 µm/h. Each hour it leaves a bud, which grows at 60° to it and at the next speed."""
    points, parents, times = [10.0 * hour for hour in range(HOURS + 1)], [*range(-1, HOURS)], [*range(HOURS + 1)]
    for fork, speed in enumerate(speeds, start=1):
        parent = fork
        for hour in range(fork + delay, HOURS + 1):
            points.append(points[parent] + speed * np.exp(1j * math.radians(60)))
            parents.append(parent)
            times.append(hour)
            parent = len(points) - 1
    return Lineage(np.column_stack([np.real(points), np.imag(points)]), np.array(parents), np.array(times, float))


def events_of(tree):
    return EventReader.of([tree], SETTINGS).measured(tree)


def test_events_are_in_natural_units():
    found = events_of(comb([4] * 10))
    length = 10 * HOURS + 4 * sum(range(8, 18))
    expected = {"side_speed": 4, "side_angle": 60, "side_delay": 3, "side_share": 1, "total_length": length}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert (found["side_speed_spread[0]"], found["stop_share"]) == pytest.approx((1, 0))
    assert math.isnan(found["tip_speed"])


def test_a_search_compares_each_event_on_its_scale():
    tree = comb([4] * 10)
    found = dict(zip(EVENT_LABELS, EventReader.of([tree], SETTINGS).vector(tree), strict=True))
    ratios = {"side_speed": 4, "side_angle": 60 + 2, "side_share": 1.03 / 0.03, "total_length": 700 + 4}
    assert {name: math.exp(found[name]) for name in ratios} == pytest.approx(ratios)


def test_a_search_smooths_the_tie_that_a_direct_reading_keeps():
    tree = comb([2] * 4 + [8] * 5)
    assert growth_rules(tree, SETTINGS)["side_speed"] == pytest.approx(8)
    assert events_of(tree)["side_speed"] == pytest.approx((2 * 8 * 8) ** (1 / 3))
    assert events_of(tree)["side_speed_spread[0]"] == pytest.approx((2 * 8 * 8) ** (1 / 3) / 2)


def test_a_search_ignores_a_kind_of_branch_that_a_target_hardly_has():
    tree = comb([4, 4])
    assert growth_rules(tree, SETTINGS)["side_speed"] == pytest.approx(4)
    assert math.isnan(events_of(tree)["side_speed"])


def test_only_a_search_gives_a_doubling_time_to_a_tree_that_has_stopped_branching():
    tree = comb([4] * 5)
    assert math.isnan(growth_rules(tree, SETTINGS)["doubling_time"])
    assert 10 * HOURS < events_of(tree)["doubling_time"] < math.inf


def test_an_arc_has_the_curvature_of_its_circle_and_grows_steadily():
    radius, times = 100, np.linspace(0, HOURS, 401)
    angles = 10 * times / radius
    arc = Lineage(radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)]), np.arange(-1, 400), times)
    reader = EventReader.of([arc], SETTINGS)
    found = reader.measured(arc)
    assert found["curvature"] == pytest.approx(math.degrees(1 / radius), rel=0.01)
    assert reader.vector(arc)[EVENT_LABELS.index("curvature")] == pytest.approx(1.5 * 4 / radius, rel=0.01)
    assert found["founder_speed"] == pytest.approx(10, rel=0.001)
    assert found["length_growth[3]"] == pytest.approx(6 / 5, rel=0.01)
