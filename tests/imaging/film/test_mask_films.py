"""Films of ready masks with faults that only time can tell from the colony."""

import cmath
from functools import cache

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit import measure_series
from brwfit.common.progress import Progress
from brwfit.data.each_colony import each_colony
from brwfit.data.frames.mask_series import join_masks
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.film.masks.stack import MaskStack
from brwfit.imaging.film.masks.votes import vote_on_arrival
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.options import DigitizeOptions

SIDE, FRAMES, SPEED = 200, 6, 13
ROWS, COLUMNS = np.indices((SIDE, SIDE))
RADII = np.hypot(ROWS - 100, COLUMNS - 100)


def stroke(*points, width=3):
    image = Image.new("1", (SIDE, SIDE))
    ImageDraw.Draw(image).line(points, fill=1, width=width)
    return np.array(image)


@cache
def colony(center=100 + 100j, angles=(0.1, 1.5, 2.7, 4.4), width=3):
    """Return the frames of tips that leave the centre at these angles, and fork after three frames."""
    tips, mask, frames = [(center, angle) for angle in angles], np.zeros((SIDE, SIDE), bool), []
    for frame in range(FRAMES):
        if frame == 3:
            tips = [(point, angle + turn) for point, angle in tips for turn in (-0.45, 0.35)]
        ends = [(point + SPEED * cmath.exp(1j * angle), angle) for point, angle in tips]
        for (start, _), (end, angle) in zip(tips, ends, strict=True):
            behind = start - cmath.exp(1j * angle)
            mask = mask | stroke(behind.real, behind.imag, end.real, end.imag, width=width)
        tips = ends
        frames.append(ndimage.binary_fill_holes(mask))
    return tuple(frames)


def record(folder, masks, **options):
    frames = []
    for number, mask in enumerate(masks):
        Image.fromarray(mask).save(folder / f"{number}.png")
        frames.append(Frame(folder / f"{number}.png", number + 1.0, DigitizeOptions(**options), f"frame {number}"))
    return ColonyRecord("a", "", tuple(frames))


def joined(folder, masks, on_frame=None, **options):
    return join_masks(record(folder, masks, **options), Progress(), on_frame)


def error(series, masks):
    """Return the pixels that are missing, surplus or misdated, as a share of the true colony's."""
    true = Series.from_masks(masks, range(len(masks)))
    if series.arrival.shape != true.arrival.shape:
        return 1.0
    return np.count_nonzero(series.arrival != true.arrival) / np.count_nonzero(true.mask())


BACKGROUNDS = {
    "a scratch that tips cross": stroke(155, 10, 158, 190),
    "an oblique, thick scratch": stroke(90, 185, 175, 60, width=6),
    "a hairline scratch": stroke(5, 45, 195, 40, width=1),
    "a rim that tips cross": abs(RADII - 62) < 2,
    "a scale bar and debris": stroke(8, 190, 70, 190, width=6) | (np.hypot(ROWS - 30, COLUMNS - 170) < 14),
    "a speck in a tip's way": np.hypot(ROWS - 103, COLUMNS - 132) < 3,
    "a white table round the dish": RADII > 95,
}


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_what_never_changes_is_background(tmp_path, name):
    found = joined(tmp_path, [mask | BACKGROUNDS[name] for mask in colony()])
    assert error(found.series, colony()) < 0.06
    assert ndimage.label(found.series.mask(), np.ones((3, 3)))[1] == 1
    assert found.series.areas == pytest.approx([mask.sum() for mask in colony()], rel=0.06)
    assert not found.doubts


def test_clutter_is_kept_on_request_and_is_otherwise_gone_from_the_saved_masks(tmp_path):
    masks, saved = [mask | BACKGROUNDS["a scale bar and debris"] for mask in colony()], []
    joined(tmp_path, masks, lambda _, found: saved.append(found.mask))
    assert np.array_equal(saved, colony())
    assert error(joined(tmp_path, masks, clutter="keep").series, masks) == 0


def test_debris_that_falls_later_or_passes_by_is_left_out(tmp_path):
    fallen, passing = np.hypot(ROWS - 100, COLUMNS - 160) < 4, np.hypot(ROWS - 20, COLUMNS - 20) < 5
    masks = [mask | (fallen & (n >= 1)) | np.roll(passing, 30 * n, axis=1) for n, mask in enumerate(colony())]
    assert error(joined(tmp_path, masks).series, colony()) < 0.03


def test_a_drop_that_waits_before_it_grows_stays(tmp_path):
    drop = RADII < 16
    clean = [drop, drop, *(mask | drop for mask in colony()[1:])]
    found = joined(tmp_path, [mask | BACKGROUNDS["a scale bar and debris"] for mask in clean])
    assert error(found.series, clean) == 0


def test_branches_along_one_circle_are_no_dish(tmp_path):
    turn = np.abs(np.angle((COLUMNS - 100) + 1j * (ROWS - 100)))
    stem, ring = stroke(100, 100, 180, 100), abs(RADII - 80) < 2
    masks = [stem & (RADII < 40), stem, *(stem | (ring & (turn < reach)) for reach in (1, 2, 3))]
    assert error(joined(tmp_path, masks).series, masks) == 0


@pytest.mark.parametrize(("frames", "inner", "outer"), [((5,), 15, 30), ((5,), 56, 62), ((3, 4), 15, 22), ((0,), 3, 6)])
def test_a_gap_in_some_masks_cuts_off_and_redates_nothing(tmp_path, frames, inner, outer):
    gap = (inner < RADII) & (outer > RADII) & (COLUMNS > 102)
    found = joined(tmp_path, [mask & ~(gap & (n in frames)) for n, mask in enumerate(colony())])
    assert error(found.series, colony()) < 0.02
    assert not found.doubts


def test_new_growth_beyond_a_gap_that_no_frame_fills_is_kept(tmp_path):
    masks = [mask & ~((RADII > 49) & (RADII < 58)) for mask in colony()]
    found = joined(tmp_path, masks)
    assert error(found.series, masks) == 0
    assert not found.warnings


def test_a_colony_that_the_first_frame_shows_in_pieces_stays_whole(tmp_path):
    first, *later = colony()[2:]
    first = first & ~((RADII > 8) & (RADII < 24) & (COLUMNS > 106))
    assert error(joined(tmp_path, [first, *later]).series, [first, *later]) == 0


@pytest.mark.parametrize("shift", [6, 12])
def test_a_branch_that_is_pushed_aside_keeps_its_date_and_leaves_no_twin(shift):
    straight = [stroke(10, 100, end, 100, width=9) for end in (60, 100, 140, 170, 180)]
    bent = stroke(10, 100, 30, 100, 50, 100 + shift, 90, 100 + shift, 110, 100, 190, 100, width=9)
    arrival = vote_on_arrival(MaskStack([*straight, bent]), roughness=0)
    assert arrival[100 + shift, 75] == 1
    assert np.count_nonzero(arrival[:, 75] != NEVER) <= 10


BAD_FRAMES = {
    "blank": np.zeros((SIDE, SIDE), bool),
    "white": np.ones((SIDE, SIDE), bool),
    "nearly empty": RADII < 4,
    "flooded": np.hypot(ROWS - 90, COLUMNS - 110) < 75,
    "another shape": stroke(20, 30, 60, 150, 90, 20, width=3),
}


@pytest.mark.parametrize(("name", "place"), [*((name, 3) for name in BAD_FRAMES), ("blank", 5), ("flooded", 5)])
def test_a_bad_frame_is_left_out_with_a_warning(tmp_path, name, place):
    masks = list(colony())
    masks[place] = BAD_FRAMES[name]
    found = joined(tmp_path, masks)
    assert error(found.series, masks[:place] + masks[place + 1 :]) == 0
    assert [view.time for view in found.views] == found.series.times.tolist()
    (warning,) = found.warnings
    assert warning.startswith(f"frame {place}")
    assert "left out" in warning
    assert not found.doubts


def test_a_colony_may_enter_from_the_edge(tmp_path):
    clean = [mask & (n > 0) for n, mask in enumerate(colony(-14 + 100j, (0.0,)))]
    found = joined(tmp_path, [mask | stroke(150, 10, 150, 190) for mask in clean])
    assert error(found.series, clean) == 0


def test_neighbours_that_come_to_touch_are_parted_by_time(tmp_path):
    left, right = colony(45 + 100j, (0.0, 1.6, 4.7)), colony(160 + 100j, (3.14, 1.5))
    masks = [one | other for one, other in zip(left, right, strict=True)]
    assert ndimage.label(masks[-1])[1] == 1
    largest = joined(tmp_path, masks)
    assert largest.series.mask().sum() == pytest.approx(left[-1].sum(), rel=0.15)
    assert "meets another" in largest.doubts[0]
    for each, true in zip(each_colony(record(tmp_path, masks, colonies="each")), (left, right), strict=True):
        found = join_masks(each, Progress(), None)
        assert found.series.areas == pytest.approx([mask.sum() for mask in true], rel=0.2)
        assert not found.doubts


def test_a_moved_dish_is_no_doubt_and_its_views_lie_under_the_series(tmp_path):
    masks = [mask | (abs(RADII - 88) < 2) for mask in colony(width=5)]
    masks[3] = np.array(Image.fromarray(masks[3]).rotate(25, translate=(6, -5)))
    bar = stroke(3, 196, 30, 196)
    found = joined(tmp_path, [mask | bar for mask in masks])
    assert error(found.series, colony(width=5)) < 0.05
    assert "into register" in " ".join(found.warnings)
    assert not found.doubts
    view = found.views[3]
    rows, columns = np.nonzero(found.series.mask(3))
    points = np.round(view.corner + view.zoom * (columns + 1j * rows))
    assert (view.pixels[points.imag.astype(int), points.real.astype(int)] > 127).mean() > 0.9


def test_a_drift_of_a_pixel_a_frame_is_registered(tmp_path):
    clean = [colony(width=5)[-1] & (reach > RADII) for reach in range(20, 80, 5)]
    found = joined(tmp_path, [np.roll(mask, n, axis=0) for n, mask in enumerate(clean)])
    true = Series.from_masks(clean, range(len(clean)))
    assert np.mean(abs(found.series.arrival.astype(int) - true.arrival)[true.mask()] <= 1) > 0.9
    assert not found.doubts


@pytest.mark.parametrize(
    ("masks", "words"),
    [
        ([colony()[4], abs(RADII - 70) < 3], "registration"),
        ([*colony()[:2], BAD_FRAMES["blank"], colony()[3], BAD_FRAMES["blank"], colony()[5]], "2 of 6 frames"),
        ([*colony(), *(colony()[5] & (reach > RADII) for reach in (70, 63, 57))], "smaller than"),
        ([*colony()[:5], colony()[5] & ((COLUMNS > 80) | (RADII > 62))], None),
    ],
    ids=["unrelated frames", "many blank", "shrinking", "a lost limb is restored"],
)
def test_doubts_name_their_cause(tmp_path, masks, words):
    found = joined(tmp_path, masks)
    assert set(found.doubts) <= set(found.warnings)
    assert words in " ".join(found.doubts) if words else not found.doubts


def test_frames_that_contradict_the_result_are_a_doubt(tmp_path):
    blots = [np.hypot(ROWS - row, COLUMNS - column) < 16 for row, column in ((120, 104), (102, 124), (78, 92))]
    masks = [mask | blot for mask, blot in zip(colony()[2:5], blots, strict=True)]
    assert "differs by" in " ".join(joined(tmp_path, [*masks, colony()[5]]).doubts)


def test_a_film_of_which_only_one_slice_is_read_is_doubtful_until_one_is_chosen(tmp_path):
    slices = np.array([[mask, np.roll(mask, 5)] for mask in colony()[2:]], np.uint8) * 255
    tifffile.imwrite(tmp_path / "stack.tif", slices, imagej=True, metadata={"axes": "TZYX"})
    (unchosen,), (chosen,) = (measure_series(tmp_path / "stack.tif", interval=1, z_slice=z) for z in (None, 1))
    assert "2 slices and only the first is measured" in " ".join(unchosen.doubts)
    assert not chosen.doubtful
