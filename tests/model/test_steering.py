"""The model can do what an analysis of cues finds: follow a direction, turn from trail, and slow near it."""

import numpy as np
import pytest
from scipy import special

import brwfit
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.tracing import trace_series

STRAIGHT = brwfit.preset("parent").updated(
    {"children": 1, "random_generations": 0, "parent_variance": 0, "sibling_variance": 0, "lapse_chance": 0}
    | {"founders.count": 8, "founders.radius": 5, "generations": 20}
)


def steps_of(params, seed=0):
    """Each founder's steps as complex numbers, in an array of shape (generations, founders)."""
    return np.diff((brwfit.simulate(params, seed).xy @ [1, 1j]).reshape(-1, params.founders.count), axis=0)


@pytest.mark.parametrize("warm_up", [0, 150])
def test_a_tip_bends_to_a_fixed_direction_by_the_sine_law_at_any_speed(warm_up):
    """If dθ/ds = −w sin θ, then tan(θ/2) falls as exp(−w s)."""
    changes = {"weights.fixed_direction": 0.01, "fixed_direction": -70, "per_length": True, "warm_up": warm_up}
    steps = steps_of(STRAIGHT.updated(changes | {"generations": 150}))
    half_tangents = np.tan(np.angle(steps / np.exp(-1j * np.radians(70))) / 2)
    travelled = np.abs(steps[1:]).sum(axis=0)
    np.testing.assert_allclose(half_tangents[-1] / half_tangents[0], np.exp(-0.01 * travelled), rtol=0.02)


def test_noisy_headings_settle_to_the_von_mises_law_about_the_direction():
    changes = {"weights.fixed_direction": 0.02, "fixed_direction": 200, "sibling_variance": 15}
    steps = steps_of(STRAIGHT.updated(changes | {"founders.count": 500, "generations": 600}))
    concentration = 2 * 0.02 / (np.radians(15) ** 2 / 3)
    expected = special.i1(concentration) / special.i0(concentration) * np.exp(1j * np.radians(200))
    assert steps[300:].mean() == pytest.approx(expected, abs=0.03)


def test_the_direction_is_that_of_the_image_and_of_the_tree_traced_from_it():
    params = STRAIGHT.updated({"weights.fixed_direction": 0.3, "fixed_direction": 90, "generations": 40})
    recording = Recording(np.array([20.0, 40.0]), 0.25, binning=1, core_radius=5, roughness=0, width=0.5, reach=100)
    series = recording.draw(brwfit.simulate(params).to_lineage())
    rows, _ = np.nonzero(series.mask())
    assert rows.mean() < series.center.imag - 20
    assert np.angle(trace_series(series).positions.mean(), deg=True) == pytest.approx(90, abs=15)


@pytest.mark.parametrize(("reach", "is_sensed"), [(3.5, False), (6, True)])
def test_tips_turn_from_trail_and_slow_only_within_the_reach(reach, is_sensed):
    """Two tips run side by side, 4 steps apart."""
    side_by_side = {"founders.count": 1, "founders.radius": 0, "bias_angles": [0], "bias_variance": 0}
    side_by_side |= {"dish.radius": 100, "dish.inocula": [[0, -0.02], [0, 0.02]], "generations": 3}
    senses = {"weights.avoid": 0.5, "trails.slowdown": 2, "trails.reach": reach}
    places = brwfit.simulate(STRAIGHT.updated(side_by_side | senses)).xy @ [1, 1j]
    lower, upper = places[-2:] - places[-4:-2]
    assert (lower.imag < -0.01 and upper.imag > 0.01) == is_sensed
    assert (abs(lower) < 0.99) == is_sensed
