"""What is new in a frame joins what was there. Each case is also traced as version 2, which gets it wrong."""

from dataclasses import replace

import numpy as np
import pytest

from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.tracing import doubts, trace_series
from brwfit.imaging.tracing.forward_thinning import thin_colony
from brwfit.observables.tree.branches import branches_of


def series_of(arrival, center, version=3):
    times = 1.0 + np.arange(arrival[arrival != NEVER].max() + 1)
    return replace(Series.from_arrival(arrival, times, center=center), core_radius=0.0, tracing_version=version)


def branches(arrival, center, version=3):
    return branches_of(trace_series(series_of(arrival, center, version)))


def test_trail_that_is_laid_alongside_does_not_move_an_old_centre_line():
    arrival = np.full((9, 120), NEVER)
    arrival[2, 5:115] = 0
    arrival[3:7, 50:70] = 1
    series = series_of(arrival, 5 + 2j)
    assert thin_colony(series, is_forward=True)[series.arrival == 0].all()
    assert not thin_colony(series, is_forward=False)[series.arrival == 0].all()


def test_a_finger_that_widens_to_one_side_is_traced_along_its_last_middle():
    arrival = np.full((20, 120), NEVER)
    arrival[2:15, 5:115] = 1
    arrival[2:7, 5:115] = 0
    series = series_of(arrival, 5 + 4j)
    rows = np.flatnonzero(thin_colony(series, is_forward=True)[:, 60])
    assert rows.tolist() == [series.arrival.shape[0] // 2]


def hairpin():
    """A trunk runs to the right along row 10, turns down, and comes back along row 40, all in the first two frames."""
    arrival = np.full((80, 330), NEVER)
    arrival[10, 5:320] = arrival[10:40, 320] = 0
    arrival[40, 5:321] = 1
    return arrival


def test_a_branch_between_two_trails_grew_as_the_colonys_plain_branches_do():
    # Free side branches leave the upper trail three frames after it, and at right angles. One more joins both trails:
    # it is square to the upper, and bends to meet the lower at a slant, which would be the straighter fork.
    arrival = hairpin()
    arrival[11:22, 30:200:20] = 3
    arrival[11:28, 250] = 3
    arrival[np.arange(28, 40), np.arange(251, 263)] = 3
    for version, row in [(3, 10), (2, 40)]:
        found = branches(arrival, 5 + 10j, version)
        joining = np.flatnonzero(found.fork >= 0)[found.length[found.fork >= 0].argmax()]
        assert 10 - found.lineage.xy[found.fork[joining], 1] == pytest.approx(row, abs=2)


def test_a_late_branch_opposite_a_tip_that_stopped_at_a_trail_is_a_branch_of_that_trail():
    arrival = hairpin()
    arrival[11:25, 100], arrival[25:40, 100] = 1, 2
    arrival[41:70, 100] = 6
    assert len(branches(arrival, 5 + 10j)) == 3
    assert len(branches(arrival, 5 + 10j, version=2)) == 2


@pytest.mark.parametrize(("crosses", "short_branches"), [(False, 1), (True, 0)])
def test_a_short_branch_between_older_trails_counts_where_tips_stop_at_trails(crosses, short_branches):
    arrival = hairpin()
    arrival[11:25, 30:200:20] = 2
    arrival[25:40, 30:200:20] = 3
    if crosses:
        arrival[41:55, 30:200:20] = 3
    arrival[11:17, 230] = arrival[16, 230:300] = 1
    before = len(branches(arrival, 5 + 10j))
    arrival[11:16, 270] = 3
    assert len(branches(arrival, 5 + 10j)) == before + short_branches


def test_old_trail_that_is_touched_later_keeps_its_dates():
    arrival = np.full((80, 220), NEVER)
    arrival[10, 5:205] = arrival[70, 5:205] = np.arange(200) // 70
    arrival[11:70, 40] = 6
    series, stored = series_of(arrival, 5 + 10j), series_of(arrival, 5 + 10j, version=2)
    tree = trace_series(series)
    assert tree.until(3).edge_lengths.sum() == pytest.approx(400, rel=0.03)
    assert doubts(series, tree) == []
    assert "contradict the frames" in doubts(stored, trace_series(stored))[0]


@pytest.mark.parametrize(("crosses", "new_branches"), [(False, 2), (True, 1)])
def test_a_bent_crossing_is_a_stop_and_a_new_branch_where_tips_stop_at_trails(crosses, new_branches):
    arrival = hairpin()
    arrival[11:25, 30:230:20] = 2
    arrival[25:40, 30:230:20] = 3
    if crosses:
        arrival[41:55, 30:230:20] = 3
    before = len(branches(arrival, 5 + 10j))
    arrival[11:25, 260], arrival[25:40, 260] = 2, 3
    arrival[np.arange(41, 60), np.arange(261, 280)] = 3
    assert len(branches(arrival, 5 + 10j)) == before + new_branches


def test_a_tip_that_hardly_advanced_in_the_last_interval_stopped_in_it():
    arrival = np.full((9, 140), NEVER)
    arrival[4, 5:130] = np.arange(125) // 40
    assert branches(arrival, 5 + 4j).end_time == pytest.approx([3 + 5 / 40], abs=0.05)
    assert branches(arrival, 5 + 4j, version=2).end_time == pytest.approx([4])
