"""The intervals of growth rules, against theory: readings are drawn from normal laws whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from brwfit.assays.growth.record import TimedRecord
from brwfit.data.observations import Observation
from brwfit.inference.growth.estimates import estimate_rules
from brwfit.inference.growth.intervals import Tracing, Variance, interval, variance_of_mean
from brwfit.inference.growth.readings import Readings, faster_arm_first, resampled_rules
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.rules import GROWTH_RULES, growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification.independent_colonies import RULE_SETS
from scripts.verification.intervals import lineage

UNTRACED, NONE = np.empty((0, 3)), np.empty(0)


def traced_runs(true, traced, faster_arm=None):
    """Make the readings of 64 runs, with a scatter of 5% in their rule and 1% in their tracing."""
    rng = np.random.default_rng(0)
    runs = rng.lognormal(0, 0.05, (64, 1)) * [true, faster_arm or true, traced]
    return runs * np.where([False, False, True], rng.lognormal(0, 0.01, runs.shape), 1)


def estimates(readings, runs=None, traced=None, from_images=True, length=1.0):
    """Estimate the rules from dicts by rule: of the colonies' readings, of the fit's runs and of its traced runs."""
    colonies = [dict(zip(readings, row, strict=True)) for row in zip(*readings.values(), strict=True)]
    timed = TimedRecord(
        from_images=from_images,
        natural_units=True,
        length_unit="µm",
        time_unit="h",
        settings=GrowthSettings(direction_length=length, start_time=0, end_time=1),
        start_time=0,
        cut_time=1,
        unknown=(),
        max_nodes=10**5,
        colonies=tuple(Observation(name="synthetic", numbers={}, rules=rules) for rules in colonies),
    )
    runs, traced = runs or {}, traced or {}
    others = {name: Readings(runs.get(name, NONE), traced.get(name, UNTRACED), NONE) for name in GROWTH_RULES}
    return estimate_rules(timed, others)


def test_lineages_give_their_reading_and_students_interval_whatever_the_model_does():
    speeds = [202.0, 257.0, 263.0]
    wild = np.geomspace(10, 1000, 51)
    found = estimates({"tip_speed": speeds}, {"tip_speed": wild}, from_images=False)["tip_speed"]
    expected = np.exp(stats.ttest_1samp(np.log(speeds), 0).confidence_interval(0.9))
    assert (found.value, found.direct, found.fitted) == (257, 257, 100)
    assert [found.low, found.high] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("colonies", [1, 2, 3, 12])
@pytest.mark.parametrize(("of_model", "of_organism"), [(0, 0), (0.3, 0), (0.3, 0.6)])
def test_nine_intervals_in_ten_hold_the_truth_where_the_models_bias_is_out_by_its_size(colonies, of_model, of_organism):
    rng, held = np.random.default_rng(colonies), []
    for _ in range(150):
        true = rng.normal(0, 0.1, 120)
        tracing = Tracing.of(true, true + rng.normal(of_model, 0.02, 120))
        readings = rng.normal(of_organism, np.hypot(0.1, 0.02), colonies)
        low, high = interval(readings.mean(), variance_of_mean(readings, true, None, tracing), [tracing.bias])
        held.append(low < 0 < high)
    assert 0.84 <= np.mean(held) <= 0.97


def test_the_bias_of_tracing_is_taken_off_though_the_model_misses_the_rule():
    counts = [17, 18, 18, 19, 19, 20, 20, 20]
    runs, traced = {"tip_count": np.geomspace(7, 49, 50)}, {"tip_count": traced_runs(true=40, traced=36)}
    found = estimates({"tip_count": counts}, runs, traced)["tip_count"]
    assert found.value == pytest.approx(19 / 0.9, rel=0.01)
    assert 17.5 < found.low < 19  # The reading may be right as it is, or twice as far out as the model's.
    assert 19 / 0.9**2 < found.high < 25


def test_a_rule_that_the_frames_cannot_see_is_no_finding():
    blind = traced_runs(true=3, traced=3)
    blind[:, 2] = np.random.default_rng(1).lognormal(np.log(3), 0.01, 64)
    readings = {"side_delay": [2.9, 3.0, 3.1]}
    assert estimates(readings, traced={"side_delay": traced_runs(true=3, traced=3)})["side_delay"].determined
    assert not estimates(readings, traced={"side_delay": blind})["side_delay"].determined


def test_a_rule_that_hardly_varies_in_the_runs_is_not_taken_for_one_that_the_frames_cannot_see():
    rng = np.random.default_rng(0)
    counts = np.stack([rng.integers(18, 20, 64)] * 2 + [rng.integers(17, 22, 64)], axis=1)
    found = estimates({"tip_count": [17, 18, 19, 19, 20]}, traced={"tip_count": counts})["tip_count"]
    assert 15 < found.low < found.high < 21


def test_a_speed_that_depends_on_which_arm_goes_on_is_bracketed_and_no_finding():
    traced = {"tip_speed": traced_runs(true=63, traced=60, faster_arm=48)}
    found = estimates({"tip_speed": [59.0, 60.0, 61.0]}, traced=traced)["tip_speed"]
    assert found.low < 48 < 63 < found.high
    assert (found.value, found.determined) == (60, False)


@pytest.mark.parametrize(("share", "exists"), [(0.07, False), (0.4, True)])
def test_side_branches_that_tracing_made_up_get_no_value(share, exists):
    shares = traced_runs(true=0.02, traced=0.02) + np.array([0, 0, 0.06])
    readings = {"side_share": [share - 0.01, share, share + 0.01], "side_speed": [900.0, 926.0, 950.0]}
    found = estimates(readings, traced={"side_share": shares, "side_speed": traced_runs(900, 900)})
    assert found["side_share"].value == pytest.approx(share - 0.06, abs=0.002)
    assert (found["side_speed"].value is not None, found["side_speed"].direct) == (exists, 926)


def test_without_traced_runs_frames_give_their_reading_and_no_interval():
    found = estimates({"tip_speed": [1.0, 2.0, 3.0]})["tip_speed"]
    assert (found.value, found.low, found.high, found.determined) == (2, None, None, False)


def test_colonies_that_read_the_same_still_have_an_interval():
    runs = {"side_delay": np.random.default_rng(0).lognormal(1, 0.1, 100)}
    found = estimates({"side_delay": [3.0, 3.0, 3.0]}, runs, from_images=False)["side_delay"]
    assert found.high / 3 == pytest.approx(np.exp(1.66 * 0.1 / np.sqrt(3)), rel=0.03)


@pytest.mark.parametrize(("name", "factor"), [("total_length", 1000), ("curvature", 0.001)])
def test_an_interval_does_not_depend_on_the_unit_of_length(name, factor):
    readings, traced = np.array([2.0, 2.2, 2.5]), traced_runs(true=2, traced=1.9)
    usual = estimates({name: readings}, traced={name: traced})[name]
    small = estimates({name: readings * factor}, traced={name: traced * factor}, length=1000)[name]
    expected = np.array([usual.low, usual.value, usual.high]) * factor
    assert [small.low, small.value, small.high] == pytest.approx(expected, rel=1e-3)  # Results have four figures.


def test_one_colonys_own_branches_vary_as_colonies_do_and_stand_in_for_runs_that_are_all_alike():
    rules = replace(RULE_SETS["fingers"], duration=30, founders=30, split_rate=0, side_density=0, stops_at_trails=False)
    trees = [lineage(rules, seed) for seed in range(30)]
    settings = GrowthSettings().suited_to(*trees)
    between = np.log([growth_rules(tree, settings)["founder_speed"] for tree in trees]).std()
    within = np.mean([np.log(resampled_rules(tree, settings)["founder_speed"]).var() for tree in trees[:4]])
    assert np.sqrt(within) == pytest.approx(between, rel=0.35)
    assert variance_of_mean(np.zeros(1), np.zeros(50), Variance(within, 29), Tracing()) == Variance(within, 29)


def test_the_faster_arm_can_be_made_the_mother():
    # The straight arm grows 1 in an hour, and the other 2.
    xy = np.array([[-1.0, 0], [0, 0], [1, 0], [0, 2], [2, 0], [0, 4]])
    tree = Lineage(xy, np.array([-1, 0, 1, 1, 2, 3]), np.array([0.0, 1, 2, 2, 3, 3]))
    settings = GrowthSettings(least_lifetime=0.5).suited_to(tree)
    assert growth_rules(tree, settings)["tip_speed"] == 2
    assert growth_rules(faster_arm_first(tree), settings)["tip_speed"] == pytest.approx(1, rel=1e-3)
