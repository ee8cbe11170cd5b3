"""The intervals of growth rules, on arrays. The generator of independent colonies is both organism and model."""

from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
import pytest

from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.assays.growth.record import TimedRecord
from brwfit.data.observations import Observation
from brwfit.inference.growth import estimate_rules
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.rules import GROWTH_RULES, growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification import independent_colonies as independent

# At a split the faster tip goes on as the same branch. So the rules equal these numbers only if speeds are alike.
RULES = independent.Rules(
    duration=6, pixel_size=12, tip_speed=400, persistence_length=8000, founders=4, curvature=0.06,
    split_rate=0.3, split_angle=70, side_density=0.0015, side_speed=400, side_angle=50, least_delay=1.2, mean_wait=0.5,
    stop_rate=0.05, speed_spread=0.03,
    node_spacing=13 * np.pi,  # No stretch is then a whole number of chords, where rounding would decide the last.
)  # fmt: skip
KNOWN = ("tip_speed", "side_speed", "split_angle", "side_angle", "curvature")
FRESH, TRIALS = 16, 32


def tree_of(rules, seed):
    nodes = independent.grow(rules, seed)
    xy, parents, times = zip(*(((node.x, node.y), node.parent, node.time) for node in nodes), strict=True)
    return Lineage(np.array(xy), np.array(parents), np.array(times))


@cache
def runs():
    """Fresh runs of the true rules, and then trials that are off by about a fifth in each."""
    rng = np.random.default_rng(0)
    varied = (*KNOWN, "split_rate", "persistence_length", "least_delay")
    near = [{name: getattr(RULES, name) * rng.lognormal(0, 0.2) for name in varied} for _ in range(TRIALS)]
    return [tree_of(replace(RULES, **change), 100 + seed) for seed, change in enumerate([{}] * FRESH + near)]


@cache
def estimates(replicates, zoom=1, trials=TRIALS):
    """The estimates from this many colonies, with every length multiplied by `zoom`."""
    targets, grown = (
        [replace(tree, xy=tree.xy * zoom) for tree in trees]
        for trees in ([tree_of(RULES, seed) for seed in range(replicates)], runs()[: FRESH + trials])
    )
    reader = EventReader.of(targets, GrowthSettings(split_window=0.6))
    readings = [growth_rules(tree, reader.settings) for tree in targets]
    timed = TimedRecord(
        from_images=False,
        natural_units=True,
        length_unit="µm",
        time_unit="h",
        settings=reader.settings,
        start_time=reader.start_time,
        cut_time=RULES.duration,
        unknown=(),
        max_nodes=10**5,
        colonies=tuple(Observation(name="synthetic", numbers={}, rules=rules) for rules in readings),
    )
    rules = np.array([list(growth_rules(tree, reader.settings).values()) for tree in grown])
    # As in a study, an event that the targets lack is not fitted.
    events = reader.events.only([owner.name for owner in compress(reader.events.owners, reader.known)])
    columns = np.isin(reader.events.labels, events.labels)
    numbers = np.array([reader.vector(tree)[columns] for tree in grown])
    return estimate_rules(rules, numbers, FRESH, LeastSquares.of(reader.targets[:, columns], None, events), timed)


@pytest.mark.parametrize("name", KNOWN)
def test_an_interval_holds_the_truth_and_is_a_finding(name):
    found, truth = estimates(6)[name], getattr(RULES, name)
    assert truth / 1.6 < found.low < truth < found.high < 1.6 * truth
    assert found.determined


def test_every_rule_has_a_finite_interval_round_its_value():
    for name in GROWTH_RULES:
        found = estimates(6)[name]
        assert -np.inf < found.low < found.value < found.high < np.inf, name


@pytest.mark.parametrize("name", ["doubling_time", "side_share", "total_length", "tip_count"])
def test_an_interval_narrows_with_replicates(name):
    """These rules differ most between colonies. The others' intervals are mostly their tolerance."""
    one, many = estimates(1)[name], estimates(6)[name]
    assert many.high - many.low < one.high - one.low


@pytest.mark.parametrize("name", GROWTH_RULES)
def test_an_interval_does_not_depend_on_the_unit_of_length(name):
    usual, small = estimates(6)[name], estimates(6, zoom=1000)[name]
    power = {"µm": 1, "µm/h": 1, "°/µm": -1}.get(usual.unit, 0)
    expected = np.array([usual.low, usual.value, usual.high]) * 1000.0**power
    assert [small.low, small.value, small.high] == pytest.approx(expected, rel=1e-3)  # Results have four figures.
    assert small.determined == usual.determined


def test_too_few_trials_give_a_value_and_no_interval():
    found = estimates(1, trials=8)["tip_speed"]
    assert found.value == pytest.approx(RULES.tip_speed, rel=0.1)
    assert (found.low, found.high, found.determined) == (None, None, False)
