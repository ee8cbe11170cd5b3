"""The lag, the front's speed and the area's growth rate are read from drawn colonies of known values."""

import math

import numpy as np
import pytest

import brwfit
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.curves import GrowthCurves
from brwfit.observables.tree.kinetics import kinetics_of

PIXEL_SIZE = 5.0


def of_discs(times, radius_at):
    """Measure a disc whose radius in µm is a function of time."""
    distance = np.hypot(*np.mgrid[-110:111, -110:111]) * PIXEL_SIZE
    series = Series.from_masks([distance <= radius_at(time) for time in times], times, PIXEL_SIZE)
    return brwfit.measure_series(series)[0].kinetics


@pytest.mark.parametrize(("lag", "end"), [(6.5, 24), (40, 52)])
def test_a_front_that_waits_advances_and_stops_gives_its_lag_and_speed(lag, end):
    found = of_discs(np.arange(end + 1.0), lambda time: 100 + 40 * np.clip(time - lag, 0, 10))
    assert found["front_speed"] == pytest.approx(40, rel=0.02)
    assert found["lag"] == pytest.approx(lag, abs=0.15)


def test_an_area_that_grows_exponentially_gives_its_rate_at_uneven_times():
    found = of_discs([0, 1, 3, 4, 7, 8, 10], lambda time: 100 * math.exp(0.3 * time / 2))
    assert found["area_growth_rate"] == pytest.approx(0.3, rel=0.03)


def test_a_record_that_begins_with_a_moving_front_has_no_lag():
    found = of_discs([10, 12, 14, 16], lambda time: 40 * (time - 6))
    assert found["front_speed"] == pytest.approx(40, rel=0.02)
    assert math.isnan(found["lag"])


def test_the_slow_beginning_of_exponential_growth_is_no_lag():
    assert math.isnan(of_discs(np.arange(9.0), lambda time: 20 * math.exp(0.4 * time))["lag"])


def test_a_colony_that_never_grows_has_no_speed_and_no_lag():
    found = of_discs([0, 0.1, 0.2, 0.7], lambda _: 103)
    assert (found["front_speed"], found["area_growth_rate"]) == (0, 0)
    assert math.isnan(found["lag"])


def test_two_frames_show_none_of_them():
    assert np.isnan(list(of_discs([0, 5], lambda time: 100 + 40 * time).values())).all()


def test_noise_in_many_frames_does_not_pass_for_speed():
    times = np.linspace(0, 20, 200)
    radius = 100 + 10 * times + np.random.default_rng(0).normal(0, 2, 200)
    assert kinetics_of(GrowthCurves(times, radius, radius, radius))["front_speed"] == pytest.approx(10, rel=0.05)


def test_a_lineage_counts_its_radius_from_its_root_and_has_no_area():
    times = np.arange(25.0)
    xy = np.column_stack([900 - 30 * np.clip(times - 4, 0, None), np.full(25, 500)])
    found = brwfit.measure_series(Lineage(xy, np.arange(25) - 1, times))[0].kinetics
    assert (found["front_speed"], found["lag"]) == pytest.approx((30, 4))
    assert math.isnan(found["area_growth_rate"])
