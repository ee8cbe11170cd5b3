"""The maps, their rival and the calibration of a forecast, on cases with a known answer."""

import numpy as np
import pytest

from brwfit.imaging.film.recording import Recording
from brwfit.inference.forecast.calibration import GUESSES, corrections
from brwfit.inference.forecast.maps import ColonyMap, Grid, widening
from brwfit.inference.forecast.targets import ForecastTarget
from brwfit.model.lineage import Lineage


def bent_line(last_step):
    """One branch that grows 10 µm an hour along (4, 3) for 6 hours, and then by `last_step` for 4."""
    places = np.append(0, np.cumsum([8 + 6j] * 6 + [last_step] * 4))
    return Lineage(np.column_stack([places.real, places.imag]), np.arange(11) - 1, np.arange(11.0))


def filmed(tree):
    return Recording(np.arange(2.0, 11), 0.25, binning=1, core_radius=0, roughness=0, width=1, reach=200).draw(tree)


@pytest.mark.parametrize("recorded", [lambda tree: tree, filmed])
def test_a_map_is_scored_against_where_the_colony_went(recorded):
    up, down = bent_line(10j), bent_line(-10j)
    target = ForecastTarget(recorded(up), 6, 10)
    right, even, wrong = (ColonyMap.of(target, runs) for runs in ([up], [up, down], [down]))
    assert right.scores[0] < 0.1 * wrong.scores[0]
    assert right.scores[0] < right.scores[1] < wrong.scores[0]
    column, high, low = (np.abs(even.grid.centres - place).argmin() for place in (48, 70, 5))
    assert even.probability[[high, low], column].tolist() == [0.5, 0.5]
    assert even.probability[column, high] == 0


def test_the_widening_follows_a_disc_that_grows_steadily():
    centres = Grid(1, 60).centres
    radius = np.hypot(centres, centres[:, None])
    probability = widening(radius < 10, radius < 20, intervals=2)
    assert probability[radius < 38].min() > 0.9
    assert probability[radius > 43].max() < 0.1


@pytest.mark.parametrize("own_error", [0.0, 0.2])
def test_corrections_have_the_methods_bias_and_error_but_not_the_runs_chance(own_error):
    rng = np.random.default_rng(0)
    truth = np.log(1.3) + rng.normal(0, np.hypot(0.1, own_error), (20_000, 1, 1, 1))
    factors = np.log(corrections(np.exp(truth - rng.normal(0, 0.1, (20_000, GUESSES, 1, 1)))))
    assert np.median(factors) == pytest.approx(np.log(1.3), abs=0.01)
    assert factors.std() == pytest.approx(own_error, abs=0.025)


def test_frames_past_the_end_of_a_film_keep_its_interval():
    target = ForecastTarget(filmed(bent_line(10j)), 10, 14)
    assert not target.has_truth
    np.testing.assert_allclose(target.recording.times, np.arange(2, 15))
