"""A fit's first screen leads with the rules that the colonies have."""

from brwfit.inference.growth import GrowthEstimate
from brwfit.observables.tree.rules import MAIN_RULES
from brwfit.report.growth.text import growth_lines, open_rules, unseen_text


def estimate(branches, value=None):
    """Make the estimate of a rule that rests on this many branches in all of two colonies."""
    readings = [1.0, 1.0] if branches else []
    interval = {"low": value, "high": value, "determined": value is not None}
    direct = {"direct": 1.0 if branches else None, "direct_readings": readings, "direct_branches": branches or None}
    return GrowthEstimate(value=value, unit="h", **interval, **direct)


def shown(growth):
    return [line.title for line in growth_lines(growth) if line.main and line.seen]


def test_a_stray_fork_among_plain_fingers_stays_off_the_first_screen():
    growth = {"doubling_time": estimate(2), "tip_speed": estimate(0), "founder_speed": estimate(38, 3.0)}
    assert shown(growth) == ["primary branch speed"]
    assert open_rules(growth) == ["doubling time"]
    assert unseen_text(growth_lines(growth)) == "Not seen: tip speed."


def test_a_branching_colony_keeps_its_main_rules_with_the_least_supported_last():
    growth = dict.fromkeys([*MAIN_RULES, "founder_speed"], estimate(200, 3.0)) | {"tip_speed": estimate(12, 3.0)}
    assert len(shown(growth)) == len(MAIN_RULES)
    assert (shown(growth)[0], shown(growth)[-1]) == ("doubling time", "tip speed")
