"""Films of photographs are segmented as a whole. Each film is drawn here, and passed through a synthetic rig."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit.api.measuring_series import measure_series
from brwfit.common.errors import InputError
from brwfit.data.experiment import read_experiment
from brwfit.data.frames.series import load_series
from brwfit.imaging.film.motion import Motion, displacement, resample
from brwfit.imaging.film.photos.alignment import align, binnings_for, pyramid
from brwfit.imaging.film.photos.dating import Dating
from brwfit.imaging.film.photos.descent import strangers
from brwfit.imaging.film.photos.light import Light, light_points
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.options import DigitizeOptions
from scripts.verification.film_rigs import MARGIN, RIGS, Rig, write

SIDE = 140
# Each branch has its start, its direction in degrees, and the frame at which it sets out. It grows 12 pixels a frame.
BRANCHES = [(70 + 70j, 0, -1.5), (70 + 70j, 130, -1.5), (70 + 70j, 245, -1.5), (100 + 70j, 70, 1), (88 + 70j, -60, 1)]
LENGTH = 3 * 66 + 2 * 36


def star(frame, width=2, branches=BRANCHES):
    image = Image.new("1", (SIDE, SIDE))
    for start, degrees, begins in branches:
        if frame > begins:
            end = start + 12 * (frame - begins) * np.exp(1j * np.radians(degrees))
            ImageDraw.Draw(image).line((start.real, start.imag, end.real, end.imag), fill=1, width=width)
    return np.asarray(image)


def film(folder, rig, masks=None, **options):
    masks = [star(frame) for frame in range(5)] if masks is None else masks
    (colony,) = read_experiment(write(masks, range(1, len(masks) + 1), 1.0, rig, folder))
    frames = tuple(replace(frame, options=DigitizeOptions(pixel_size=1.0, **options)) for frame in colony.frames)
    return replace(colony, frames=frames)


def assert_is_the_star(loaded):
    growth = measure_series(loaded.series)[0].growth
    assert growth["total_length"] == pytest.approx(LENGTH, rel=0.08)
    assert growth["tip_count"] == 5
    assert not loaded.doubts


@pytest.mark.parametrize(
    "rig", ["hand-held", *(pytest.param(rig, marks=pytest.mark.slow) for rig in ("dark-field", "faint"))]
)
def test_a_rig_gives_the_tree_and_its_times(tmp_path, rig):
    loaded = load_series(film(tmp_path, RIGS[rig]))
    assert_is_the_star(loaded)
    assert np.diff(loaded.series.radii) == pytest.approx([12] * 4, abs=3)
    assert loaded.synthetic


def test_a_scratch_and_a_rim_stay_out_and_a_blank_frame_is_named(tmp_path):
    loaded = load_series(film(tmp_path, RIGS["cluttered"]))
    assert_is_the_star(loaded)
    assert loaded.series.times.tolist() == [1, 2, 4, 5]
    assert any("synthetic-002" in warning and "left out" in warning for warning in loaded.warnings)


def with_still_line(points):
    """Return the star's masks, with a line through `points` in every one."""
    image = Image.new("1", (SIDE, SIDE))
    ImageDraw.Draw(image).line(points, fill=1, width=2)
    return [star(frame) | np.asarray(image) for frame in range(5)]


@pytest.mark.slow
def test_a_scratch_across_the_first_frames_colony_is_no_branch(tmp_path):
    assert_is_the_star(load_series(film(tmp_path, Rig(), with_still_line([(10, 45), (130, 75)]))))


@pytest.mark.slow
def test_a_long_curved_fibre_on_the_colony_raises_a_doubt(tmp_path):
    fibre = [(78, 70), (80, 95), (70, 115), (80, 132), (125, 128)]
    assert any(
        "scratch or a fibre" in doubt for doubt in load_series(film(tmp_path, Rig(), with_still_line(fibre))).doubts
    )


@pytest.mark.slow
def test_a_straight_branch_that_had_stopped_is_kept(tmp_path):
    masks = with_still_line([(70, 70), (70, 105)])[2:]
    loaded = load_series(film(tmp_path, Rig(), masks))
    assert measure_series(loaded.series)[0].growth["tip_count"] == 6
    assert not loaded.doubts


@pytest.mark.slow
def test_a_faint_smudge_beside_a_wide_colony_is_not_bridged(tmp_path):
    rows, columns = np.indices((SIDE, SIDE))
    discs = [np.hypot(rows - 70, columns - 60) < radius for radius in (15, 20, 25, 30)]
    colony = film(tmp_path, Rig(noise=0.002), discs)
    smudge = np.pad(np.hypot(rows - 70, columns - 101) < 6, MARGIN)
    for frame in colony.frames[2:]:
        pixels = np.asarray(Image.open(frame.image))
        Image.fromarray(np.where(smudge, pixels - 20, pixels)).save(frame.image)
    assert load_series(colony).series.radii[-1] == pytest.approx(30, abs=2)


@pytest.mark.slow
def test_two_frames_suffice_when_the_first_shows_most_of_the_colony(tmp_path):
    assert_is_the_star(load_series(film(tmp_path, Rig(), [star(3), star(4)])))


@pytest.mark.slow
def test_a_dish_may_be_turned_between_photographs(tmp_path):
    loaded = load_series(film(tmp_path, Rig(), [np.rot90(star(frame), frame) for frame in (2, 3, 4)]))
    assert_is_the_star(loaded)
    assert np.diff(loaded.series.radii) == pytest.approx([12, 12], abs=3)


@pytest.mark.slow
def test_a_dish_may_be_turned_on_a_still_bench(tmp_path):
    masks = [np.rot90(star(frame, width=9), frame) for frame in (2, 3, 4)]
    loaded = load_series(film(tmp_path, Rig(grain=0.015, rim=True), masks))
    assert loaded.series.areas == pytest.approx([mask.sum() for mask in masks], rel=0.15)
    assert measure_series(loaded.series)[0].growth["tip_count"] == 5


@pytest.mark.slow
def test_a_widening_disc_is_not_taken_for_a_zoom(tmp_path):
    distance = np.hypot(*(np.indices((SIDE, SIDE)) - 70))
    radii = np.array([30, 34, 40, 50])
    loaded = load_series(film(tmp_path, Rig(), [distance < radius for radius in radii]))
    assert loaded.series.areas == pytest.approx(np.pi * radii**2, rel=0.06)
    assert not loaded.doubts


@pytest.mark.slow
def test_a_colony_may_enter_from_the_edge(tmp_path):
    masks = [star(frame, branches=[(70j, 0, 0), (30 + 70j, 50, 3)]) for frame in range(7)]
    loaded = load_series(film(tmp_path, Rig(), masks, crop=(MARGIN, 0, SIDE, SIDE + MARGIN)))
    assert loaded.series.areas[0] == 0
    assert measure_series(loaded.series)[0].growth["total_length"] == pytest.approx(72 + 36, rel=0.1)


@pytest.mark.slow
def test_frames_in_the_wrong_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="check the times"):
        load_series(film(tmp_path, Rig(), [star(frame, width=6) for frame in (4, 2, 0)]))


def test_masks_and_views_lie_on_the_frames(tmp_path):
    masks = [np.roll(star(frame), 4 * (frame - 4), axis=1) for frame in range(1, 5)]
    shown = []
    loaded = load_series(film(tmp_path, Rig(), masks), on_frame=lambda frame, found: shown.append(found.mask))
    for found, true in zip(shown, masks, strict=True):
        assert ndimage.binary_dilation(np.pad(true, MARGIN))[found].mean() > 0.95
    view = loaded.views[0]
    rows, columns = np.nonzero(loaded.series.mask(0))
    points = view.corner + view.zoom * (columns + 1j * rows)
    assert np.median(view.pixels[points.imag.round().astype(int), points.real.round().astype(int)]) < 80


@pytest.mark.slow
def test_a_given_dish_cuts_the_colony(tmp_path):
    loaded = load_series(film(tmp_path, Rig(), dish=(70 + MARGIN, 70 + MARGIN, 45)))
    assert loaded.series.radii[-1] == pytest.approx(45, abs=4)


@pytest.mark.parametrize(
    "rig", [Rig(contrast=-0.09, noise=0.025), pytest.param(replace(RIGS["wet-lid"], warp=3), marks=pytest.mark.slow)]
)
def test_an_unreadable_film_is_doubtful(tmp_path, rig):
    loaded = load_series(film(tmp_path, rig))
    assert loaded.doubts
    assert set(loaded.doubts) <= set(loaded.warnings)


def test_alignment_finds_a_shift_turn_and_zoom():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((200, 240), np.float32), 2)
    motion = Motion(1.06 * np.exp(0.07j), 5 - 21j)
    later = resample(grain, motion.inverse, grain.shape, fill=0)
    binnings = binnings_for(grain.shape)
    found = align(pyramid(grain, binnings), pyramid(later, binnings), Motion())
    assert displacement(found.motion, motion, grain.shape) < 0.3


def test_light_is_matched_without_taking_up_the_colony():
    rows, columns = np.indices((100, 100), np.float32)
    reference = 100 + np.random.default_rng(0).normal(0, 0.5, rows.shape)
    colony = 40 * (np.hypot(rows - 50, columns - 50) < 25)
    frame = 0.7 * (reference + colony) + 0.05 * columns
    points = light_points(frame.shape)
    at = points.imag.astype(int), points.real.astype(int)
    assert np.abs(Light.fit(frame[at], reference[at]).evened(frame) - reference - colony).max() < 3


def test_one_flash_does_not_date_a_pixel():
    ones = np.ones((3, 3))
    dating = Dating(ones > 0, 0 * ones, ones, slack=0)
    for value in (0, 9, 0, 0, 1, 1, 0, 1, 1):
        dating.add(np.full(9, float(value)))
    assert (dating.arrival() == 4).all()


def test_a_neighbour_is_parted_where_the_two_meet():
    arrival = np.full((9, 200), NEVER)
    arrival[4] = np.minimum(np.arange(200), np.arange(200)[::-1]) // 20
    seed = np.zeros(arrival.shape, bool)
    seed[4, 0] = True
    others = strangers(arrival, seed)[4]
    assert not others[:95].any()
    assert others[105:].all()
