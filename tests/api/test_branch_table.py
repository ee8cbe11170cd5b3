"""A series gives every branch: in a table, at each frame, and in a picture."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import brwfit
from brwfit.imaging.film.recording import Recording
from brwfit.model.lineage import Lineage

COLUMNS = ["branch", "mother", "kind", "start_h", "end_h", "length_um", "speed_um_h", "angle_deg", "width_um"]
FRAMES = np.arange(1.0, 11)


def trunk_with_two_sides(turn=0.0):
    """A trunk of 100 µm/h sprouts at 60° and 50 µm/h at 7 h, and at −90° and 80 µm/h at 5 h. Return it with widths."""
    hours = np.linspace(0, 10, 101)
    points, parent, time, width = [*100 * hours + 0j], [*range(-1, 100)], [*hours], [40.0] * 101
    for fork, start, speed, angle, thickness in ((50, 70, 50, 60, 30.0), (20, 50, 80, -90, 16.0)):
        own = hours[start + 1 :]
        parent += [fork, *range(len(points), len(points) + len(own) - 1)]
        points += [*points[fork] + speed * (own - hours[start]) * np.exp(1j * np.radians(angle))]
        time += [*own]
        width += [thickness] * len(own)
    turned = np.array(points) * np.exp(1j * np.radians(turn))
    return Lineage(np.column_stack([turned.real, turned.imag]), np.array(parent), np.array(time)), np.array(width)


def filmed(turn=0.0):
    tree, widths = trunk_with_two_sides(turn)
    return Recording(FRAMES, 4.0, 1, 0.0, 0.0, widths, 2000.0).draw(tree)


def test_a_lineage_has_its_true_branches_in_the_order_of_their_starts():
    table = brwfit.measure_series(trunk_with_two_sides()[0])[0].branches
    assert list(table.columns) == COLUMNS
    assert table[["branch", "mother", "kind"]].values.tolist() == [[1, -1, "founder"], [2, 1, "side"], [3, 1, "side"]]
    true = [[0, 10, 1000, 100, np.nan], [5.1, 10, 400, 80, 90], [7.1, 10, 150, 50, 60]]
    np.testing.assert_allclose(table[COLUMNS[3:8]], true)
    assert table.width_um.isna().all()


@pytest.mark.parametrize("turn", [7, 45])
def test_each_branch_has_its_own_width_in_any_direction(turn):
    table = brwfit.measure_series(filmed(turn))[0].branches
    assert table.width_um.tolist() == pytest.approx([40, 16, 30], rel=0.1)


def test_without_a_pixel_size_the_columns_are_in_pixels():
    (found,) = brwfit.measure_series(replace(filmed(), pixel_size=None))
    assert list(found.branches.columns) == [column.replace("um", "px") for column in COLUMNS]
    assert list(found.branch_lengths.columns) == ["branch", "time_h", "length_px"]


def test_the_lengths_at_each_frame_follow_each_branch_and_add_up_to_the_curve():
    (found,) = brwfit.measure_series(filmed())
    lengths = found.branch_lengths
    side = lengths[(lengths.branch == 2) & (lengths.time_h > 5)]
    assert side.length_um.tolist() == pytest.approx(80 * np.arange(1, 6), abs=25)
    assert lengths[lengths.branch == 3].time_h.min() >= 7
    np.testing.assert_allclose(lengths.groupby("time_h").length_um.sum(), found.curves.length)


def test_a_lineage_without_times_has_branches_but_no_lengths_over_time():
    (found,) = brwfit.measure_series(replace(trunk_with_two_sides()[0], time=None))
    assert found.branches.kind.tolist() == ["founder", "branch", "branch"]
    assert found.branch_lengths.empty


def numbers_in(figure):
    return {int(text.get_text()): text for text in figure.axes[0].texts if text.get_text().isdecimal()}


def test_each_number_stands_at_its_own_branch():
    numbers = numbers_in(brwfit.measure_series(trunk_with_two_sides()[0])[0].branch_picture())
    for number, tip in {1: (1000, 0), 2: (200, -400), 3: (575, 130)}.items():
        assert numbers[number].get_position() == pytest.approx(tip, abs=25)


def test_in_a_crowd_no_numbers_overlap_and_the_title_counts_them():
    tips = np.vstack([[1000, 0], np.random.default_rng(0).normal(0, 6, (149, 2))])
    crowd = Lineage(np.vstack([[0, 0], tips]), np.array([-1] + [0] * 150), np.array([0.0] + [1.0] * 150))
    figure = brwfit.measure_series(crowd)[0].branch_picture()
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer).padded(-1) for text in numbers_in(figure).values()]
    assert 10 < len(boxes) < 150
    assert f"150 branches, of which {len(boxes)} have" in figure.get_suptitle()
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
