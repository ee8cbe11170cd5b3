"""Trees with known branches, drawn by Pillow or by a Recording, must be traced back."""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing import trace_series
from brwfit.imaging.tracing.timing import OLDEST
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.curves import growth_curves
from brwfit.observables.tree.rules import growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification import independent_colonies

TIMES = [2, 4, 6, 8, 10]
ORIGIN = 30 + 150j
SETTINGS = GrowthSettings(split_window=0.6, direction_length=20, least_lifetime=1, end_time=10)
TRUNK = (ORIGIN, 0, 0, 30)  # Start, degrees anticlockwise, hour of the start, and pixels per hour.


def masks_of(strokes, width, times=TIMES, core=0):
    for time in times:
        image = Image.new("1", (400, 300))
        pen = ImageDraw.Draw(image)
        pen.circle((ORIGIN.real, ORIGIN.imag), core, fill=1)
        for start, degrees, began, speed in strokes:
            if time > began:
                tip = start + speed * (time - began) * cmath.exp(-1j * math.radians(degrees))
                pen.line((start.real, start.imag, tip.real, tip.imag), fill=1, width=width)
                pen.circle((tip.real, tip.imag), (width - 1) / 2, fill=1)
        yield np.array(image)


def draw_series(tree, like, **changes):
    return replace(Recording.of(like), **changes).draw(tree)


def traced(strokes, width, times=TIMES):
    series = Series.from_masks(masks_of(strokes, width, times), times, center=ORIGIN)
    return branches_of(trace_series(series), SETTINGS)


@pytest.mark.parametrize("width", [1, 3, 9])
@pytest.mark.parametrize("times", [TIMES, [1, 2.5, 6, 7, 10], np.linspace(0.25, 10, 40)])
def test_a_side_branch_is_timed_within_the_interval(width, times):
    # The trunk passes at 1.5 h, and the branch starts at 4.7 h.
    branches = traced([TRUNK, (ORIGIN + 45, 70, 4.7, 15)], width, times)
    assert branches.is_side.tolist() == [False, True]
    assert branches.delay[1] == pytest.approx(3.2, abs=0.35)
    assert branches.angle[1] == pytest.approx(70, abs=7)
    assert branches.speed == pytest.approx([30, 15], rel=0.08)


@pytest.mark.parametrize("width", [1, 3, 9])
def test_a_split_between_frames_is_no_side_branch(width):
    branches = traced([TRUNK, (ORIGIN + 150, -50, 5, 30)], width)
    assert branches.is_split.tolist() == [False, True]
    assert branches.start_time[1] == pytest.approx(5, abs=0.3)
    assert abs(branches.angle[1]) == pytest.approx(50, abs=7)


@pytest.mark.parametrize("width", [1, 3, 7])
@pytest.mark.parametrize("degrees", [-90, -50, -30])
def test_a_tip_that_crosses_an_older_trail_stays_one_branch(width, degrees):
    # A branch leaves the trunk upwards, and its own side branch comes back down through the trunk.
    strokes = [TRUNK, (ORIGIN + 30, 45, 1, 30), (ORIGIN + 30 + 60 * cmath.exp(-0.25j * math.pi), degrees, 5, 25)]
    branches = traced(strokes, width)
    assert len(branches) == 3
    assert branches.length[2] == pytest.approx(125, rel=0.08)


def test_widening_is_not_branching_and_fingers_start_at_the_core():
    strokes = [(ORIGIN + 22 * cmath.exp(-1j * math.radians(turn)), turn, 0, 12) for turn in (-60, 0, 60)]
    times = [0, 3, 6, 10]
    masks = [next(masks_of(strokes, 7 + 2 * i, [time], core=25)) for i, time in enumerate(times)]
    series = Series.from_masks(masks, times, pixel_size=2)
    assert series.core_radius == pytest.approx(50, abs=3)
    assert series.width == pytest.approx(26, rel=0.2)
    for version in (series, series.coarsened()):
        branches = branches_of(trace_series(version), SETTINGS)
        assert branches.fork.tolist() == [-1] * 3
        assert branches.speed == pytest.approx(24, rel=0.1)


def test_a_small_gap_is_bridged_a_far_piece_is_its_own_tree_and_a_speck_is_dropped():
    masks = list(masks_of([TRUNK, (200 + 40j, 0, 3, 10)], 3))
    for mask in masks:
        mask[:, 100:104] = False
    masks[-1][250:253, 50:54] = True
    branches = branches_of(trace_series(Series.from_masks(masks, TIMES, center=ORIGIN)), SETTINGS)
    assert branches.length == pytest.approx([300, 70], abs=5)


def random_series(seed):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=rng.integers(1, 70, 2)), rng.choice([0, 0.7, 2, 5]))
    if seed % 2:
        field = -np.abs(field - np.median(field))
    levels = np.quantile(field, np.sort(rng.uniform(0, 1, rng.integers(1, 9)))[::-1])
    times = np.cumsum(rng.uniform(0.1, 3, len(levels)))
    return Series.from_masks([field >= level for level in levels], times - times[0] * (seed % 3 == 0))


def test_any_masks_give_a_valid_timed_tree():
    with_branches = 0
    for seed in range(150):
        series = random_series(seed)
        tree = trace_series(series)
        edges = np.flatnonzero(tree.parent >= 0)
        with_branches += bool(len(edges))
        assert (tree.parent < np.arange(len(tree))).all(), seed
        assert np.isfinite(tree.xy).all(), seed
        assert (tree.time[edges] >= tree.time[tree.parent[edges]]).all(), seed
        assert np.isfinite(tree.time).all(), seed
        assert tree.time.max() <= series.times[-1], seed
        # Only what the first frame shows is older than that frame.
        assert (series.arrival == 0).any() or tree.time.min() >= series.times[0], seed
        assert tree.time.min() >= series.times[0] - max(OLDEST * np.ptp(series.times), 1) - 1e-6, seed
    assert with_branches > 75  # A bare root would pass every check above.


@cache
def generated(name, **changes):
    rules = replace(independent_colonies.RULE_SETS[name], **changes)
    nodes = independent_colonies.grow(rules, seed=3)
    times = np.linspace(rules.duration / 3, rules.duration, 8)
    masks = (np.array(independent_colonies.draw(nodes, rules, time)) for time in times)
    parent, x, y, time = np.array(nodes).T
    return Series.from_masks(masks, times, rules.pixel_size), Lineage(np.column_stack([x, y]), parent.astype(int), time)


@pytest.mark.parametrize(
    ("name", "rules"),
    [("creeping", ["side_speed", "side_angle", "side_delay"]), ("fingers", ["tip_speed", "split_angle"])],
)
def test_rules_of_an_independent_generator_are_read_from_its_masks(name, rules):
    series, tree = generated(name)
    settings = GrowthSettings(end_time=series.times[-1]).suited_to(tree)
    read, true = growth_rules(trace_series(series), settings), growth_rules(tree, settings)
    for rule in [*rules, "total_length"]:
        assert read[rule] == pytest.approx(true[rule], rel=0.15), rule


def test_a_drawn_tree_matches_pillows_drawing_of_it():
    series, tree = generated("fingers")
    drawn = draw_series(tree, series)
    assert drawn.areas == pytest.approx(series.areas, rel=0.1)
    assert drawn.radii == pytest.approx(series.radii, abs=2 * series.width)


def test_a_crowded_tree_is_drawn_to_look_as_wide_as_its_series():
    like, tree = generated("feathery", duration=26)
    series = draw_series(tree, like, width=2.5 * like.scale)
    assert series.width > 1.1 * 2.5 * like.scale
    assert draw_series(tree, series).width == pytest.approx(series.width, rel=0.06)
    assert draw_series(tree, replace(series, tracing_version=2)).width > 1.12 * series.width


@pytest.mark.parametrize("width", [0.01, 1, 1.4])
def test_a_hairline_is_connected_in_every_frame(width):
    series, tree = generated("creeping")
    drawn = draw_series(tree, series, width=width * series.scale)
    for frame in range(len(drawn)):
        assert ndimage.label(drawn.mask(frame), np.ones((3, 3)))[1] == 1


def test_a_huge_image_of_hairlines_is_binned_and_stays_connected():
    mask = np.zeros((60, 4500), bool)
    columns = np.arange(4500)
    mask[(30 + 25 * np.sin(columns / 40)).astype(int), columns] = True
    binned = Series.from_masks([mask], [1]).coarsened()
    assert binned.scale == 3
    assert ndimage.label(binned.mask(), np.ones((3, 3)))[1] == 1


@pytest.mark.parametrize("width", [1.5, 3, 12])
def test_the_width_that_was_drawn_is_read(width):
    series, tree = generated("creeping", duration=50)
    assert draw_series(tree, series, width=width * series.scale).width / series.scale == pytest.approx(width, rel=0.12)


def test_a_runaway_tree_is_cut_off():
    like = Series.from_masks(masks_of([TRUNK], 3), TIMES, center=ORIGIN)
    runaway = Lineage(np.array([[0, 0], [1e9, 1e9], [-1e12, 5]]), np.array([-1, 0, 0]), np.array([0, 5, 5]), "px")
    drawn = draw_series(runaway, like)
    assert max(drawn.arrival.shape) < 1300
    assert len(branches_of(trace_series(drawn))) == 2


def test_curves_of_a_known_colony():
    curves = growth_curves(Series.from_masks(masks_of([TRUNK, (ORIGIN + 45, 90, 5, 10)], 3), TIMES, 2, ORIGIN))
    assert curves.tips.tolist() == [1, 1, 2, 2, 2]
    assert curves.length == pytest.approx([120, 240, 380, 540, 700], abs=12)
    assert curves.radius == pytest.approx([120, 240, 360, 480, 600], abs=10)


def test_a_series_is_stored_cut_and_refused_when_damaged(tmp_path):
    masks = list(masks_of([TRUNK], 3))
    series = Series.from_masks(masks, TIMES, 2.5, ORIGIN)
    path = tmp_path / "colony.npz"
    series.save(path)
    again = Series.load(path)
    assert (again.arrival == series.arrival).all()
    assert (again.center, again.pixel_size, again.times.tolist()) == (series.center, 2.5, TIMES)
    early, direct = series.until(6.5), Series.from_masks(masks[:3], TIMES[:3], 2.5, ORIGIN)
    assert (early.arrival == direct.arrival).all()
    assert early.center == direct.center
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        Series.load(path)
