"""A colony of unbranched fingers is compared finger by finger, and its search frees the spread of their speeds."""

import math

import numpy as np
import pytest

import brwfit
from brwfit.common.settings import nest
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import timed_space
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.readings import readings_of
from brwfit.observables.tree.settings import GrowthSettings

HOURS, INOCULUM = 20, 50
SETTINGS = GrowthSettings(split_window=1.5, direction_length=8, least_lifetime=2)
SPEEDS = np.linspace(0.1, 9.9, 50)  # Evenly spread up to 10 µm/h, so the 20th and 80th percentiles are 2 and 8.


def fingers(speeds=SPEEDS, starts=0, sagitta=0.0, twigs=0):
    """Fingers that leave an inoculum, bowed by a share of their length, each with this many twigs."""
    points, parents, times = [], [], []
    for index, (speed, start) in enumerate(np.broadcast(speeds, starts)):
        hours, first = np.arange(start, HOURS + 1), len(points)
        along = np.linspace(0, 1, len(hours))
        path = INOCULUM + speed * (HOURS - start) * (along + 4j * sagitta * along * (1 - along))
        points += list(path * np.exp(2j * np.pi * index / len(speeds)))
        parents += [-1, *range(first, len(points) - 1)]
        times += list(hours)
        for fork in range(first + 1, first + 1 + twigs):
            points.append(points[fork] + 3j)
            parents.append(fork)
            times.append(HOURS)
    return Lineage(np.column_stack([np.real(points), np.imag(points)]), np.array(parents), np.array(times, float))


def events_of(tree):
    return EventReader.of([tree], SETTINGS).measured(tree)


def test_the_spreads_of_speed_and_reach_are_those_drawn():
    found = events_of(fingers())
    low, middle, high = (INOCULUM + HOURS * speed for speed in (2, 5, 8))
    assert found["founder_speed_spread[0]"] == pytest.approx(5 / 2, rel=0.1)
    assert found["founder_speed_spread[1]"] == pytest.approx(8 / 5, rel=0.03)
    assert found["founder_reach_spread[0]"] == pytest.approx(middle / low, rel=0.03)
    assert found["founder_reach_spread[1]"] == pytest.approx(high / middle, rel=0.03)
    assert (found["founder_start_spread"], found["founder_bow"], found["forks_per_founder"]) == pytest.approx((0, 0, 0))


def test_late_starts_are_told_from_slow_growth():
    found = events_of(fingers(np.full(55, 5.0), starts=np.arange(55) % 11))
    assert found["founder_start_spread"] == pytest.approx(0.6 * 11 / HOURS, rel=0.1)
    assert found["founder_speed_spread[0]"] == pytest.approx(1)


def test_a_parabola_lies_two_thirds_of_its_sagitta_from_its_chord():
    assert events_of(fingers(sagitta=0.03))["founder_bow"] == pytest.approx(0.02, rel=0.03)


def test_the_search_starts_with_fingers_as_unequal_as_the_targets():
    space = timed_space(readings_of([fingers()], SETTINGS))
    start = brwfit.Params.from_dict(nest(space.fixed | space.start | {"weights.avoid": 0, "trails.contact": 0}))
    runs = [events_of(brwfit.simulate(start, seed).to_lineage()) for seed in range(4)]
    for label in ("founder_reach_spread[0]", "founder_reach_spread[1]"):
        assert np.mean([run[label] for run in runs]) == pytest.approx(events_of(fingers())[label], rel=0.15)


def test_a_colony_of_mostly_later_branches_is_searched_without_all_this():
    tree = fingers(twigs=2)
    assert all(math.isnan(value) for label, value in events_of(tree).items() if "founder" in label)
    assert "founders.speed_spread" not in timed_space(readings_of([tree], SETTINGS)).ranges
