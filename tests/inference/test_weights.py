import pandas as pd
import pytest

import brwfit


def test_the_ranges_are_those_of_the_good_trials_in_the_studys_table(study):
    result = brwfit.Fit(study).results["paper"]
    found = result.weights
    trials = pd.read_csv(study / "trials.csv").query("model == 'paper'")
    good = trials[trials.distance <= found.worst_distance + 5e-4]
    assert len(good) == found.trials
    assert sum(share.value for share in found.shares.values()) == pytest.approx(1, abs=0.01)
    for rule, share in found.shares.items():
        seen = [result.parameters[f"weights.{rule}"], *good[f"weights.{rule}"]]
        assert (share.value, share.low, share.high) == pytest.approx((seen[0], min(seen), max(seen)), rel=0.01)


def test_only_the_papers_model_has_them_and_the_first_screen_shows_them(study):
    assert brwfit.Fit(study).results["colony"].weights is None
    first_screen = (study / "report.html").read_text(encoding="utf-8").partition("What was fitted")[0]
    assert "sibling_variance" in first_screen
