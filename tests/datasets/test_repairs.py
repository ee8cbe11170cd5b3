"""What is mended and saved without napari is what every later command measures."""

import errno
import hashlib
import json
import shutil
import tempfile

import numpy as np
import pytest
import tifffile
from PIL import Image

import brwfit
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dataset import load_dataset
from brwfit.data.film_options import FilmOptions
from brwfit.data.frames.series import load_series
from brwfit.data.repairs import draft as drafts
from brwfit.data.repairs.session import Review
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.raster import dilate
from drawn_scenes import iou, photograph, radii, tree
from scratched import COLONY, FILM_KINDS, FRAMES, ON_SCRATCH, SCRATCH, STAGES, contents, film, plate, save
from small_studies import SMALL

HOURLY = FilmOptions(interval=1)
ERASER = dilate(SCRATCH, 2) & ~COLONY


class Quiet(Progress):
    def warn(self, text):
        pass


def listed(*named, film=None, **options):
    return load_dataset(named, DigitizeOptions(**options), Quiet(), film=film or FilmOptions())


def series_of(target, **film):
    (specimen,) = listed(target, film=FilmOptions(interval=1, **film))
    return load_series(specimen.content).series


def area_of(specimen):
    return [int(found.mask.sum()) for found in specimen.digitize().values()]


def erase_scratch(draft, number=-1):
    number = range(len(draft.frames))[number]
    draft.redraw(number, draft.mask(number) & ~ERASER)


def test_a_mended_photograph_is_measured_as_drawn_even_after_its_folder_is_moved(tmp_path):
    image = plate(tmp_path / "plates" / "a.png")
    original, review = image.read_bytes(), Review([image.parent])
    assert review.draft.mask()[SCRATCH].mean() > 0.9
    erase_scratch(review.draft)
    drawn = review.draft.mask()
    review.save()
    moved = image.parent.rename(tmp_path / "moved")
    assert np.array_equal(brwfit.measure(moved / "a.png").mask, drawn)
    assert iou(drawn, COLONY) > 0.9
    assert (moved / "a.png").read_bytes() == original
    assert np.array_equal(Review([moved]).draft.mask(), drawn)


@pytest.mark.parametrize("interval", [None, 1])
def test_repairs_are_never_more_plates_or_frames(tmp_path, interval):
    folder, options = film(tmp_path / "film", "masks"), FilmOptions(interval=interval)
    review = Review([folder], film=options)
    review.step(-1)
    erase_scratch(review.draft)
    review.save()
    assert len(contents(folder)) == FRAMES + 2
    for named in ([folder], [folder / "*.png"], [folder / "*"], sorted(folder.iterdir())):
        assert sum(len(each.each_frame()) for each in listed(*named, film=options)) == FRAMES


def test_a_click_deletes_a_false_branch_and_nothing_else(tmp_path):
    draft = Review([save(tmp_path / "a.png", COLONY | SCRATCH)]).draft
    draft.delete_branch(ON_SCRATCH)
    assert not (draft.mask() & ~dilate(COLONY, 4)).any()
    assert draft.mask()[COLONY].mean() > 0.99
    draft.undo()
    assert not draft.is_changed
    with pytest.raises(InputError, match="no branch there"):
        draft.delete_branch(2 + 2j)


def test_a_mended_colony_at_the_rim_stays_doubtful(tmp_path):
    review = Review([save(tmp_path / "a.png", photograph(tree(side=300, radius=0.5) & (radii(300) < 0.46)))])
    review.draft.redraw(0, review.draft.mask() | (radii(300) < 0.12))
    review.save()
    assert any("touches the rim" in doubt for doubt in review.draft.doubts)


def test_a_clicked_centre_picks_the_colony(tmp_path):
    image = save(tmp_path / "two.png", np.hstack([COLONY, STAGES[3]]))
    review = Review([image])
    assert review.draft.doubts
    review.draft.set_center(360 + 120j)
    review.save()
    assert not review.draft.doubts
    assert area_of(*listed(image)) == [STAGES[3].sum()]


def test_a_plate_is_left_out_with_a_warning_and_can_be_taken_back(tmp_path):
    for name in "ab":
        save(tmp_path / f"{name}.png", COLONY)
    before, review = contents(tmp_path), Review([tmp_path])
    review.draft.leave_out()
    review.step(1)
    with pytest.warns(UserWarning, match=r"a\.png: it was left out in review"):
        (kept,) = load_dataset([tmp_path], DigitizeOptions(), Progress())
    assert kept.file.name == "b.png"
    with pytest.raises(InputError, match="every specimen was left out"):
        listed(tmp_path / "a.png")
    again = Review([tmp_path])
    assert again.draft.edits.is_left_out
    again.draft.leave_out(False)
    again.save()
    assert contents(tmp_path) == before


def test_the_next_doubtful_passes_over_good_plates_and_saves_the_one_it_leaves(tmp_path):
    for name in "ab":
        save(tmp_path / f"{name}.png", COLONY | SCRATCH)
    (tmp_path / "c.png").write_bytes(b"no image")
    review = Review([tmp_path])
    erase_scratch(review.draft)
    assert review.next_doubtful()
    assert review.number == 2
    assert area_of(*listed(tmp_path / "a.png")) == [COLONY.sum()]
    review.draft.leave_out()
    review.step(1)
    assert not review.next_doubtful()


@pytest.mark.parametrize("column", ["crop", "page", "mask"])
def test_a_repair_of_one_row_of_a_table_changes_no_other(tmp_path, column):
    scratched = COLONY | SCRATCH
    if column == "crop":
        save(tmp_path / "a.tif", np.hstack([scratched, scratched]))
        cells = ["0 0 240 240", "240 0 240 240"]
    else:
        tifffile.imwrite(tmp_path / "a.tif", np.uint8(255) * np.array([scratched] * (2 if column == "page" else 1)))
        cells = [1, 2] if column == "page" else [save(tmp_path / f"{name}.png", scratched).name for name in "mn"]
    table = tmp_path / "table.csv"
    table.write_text(f"image,{column}\n" + "".join(f"a.tif,{cell}\n" for cell in cells))
    review = Review([table])
    review.draft.delete_branch(ON_SCRATCH)
    review.save()
    (mended,), (other,) = map(area_of, listed(table))
    assert (mended, other) == (pytest.approx(COLONY.sum(), rel=0.01), scratched.sum())


def test_a_repair_begins_from_the_users_own_mask_and_leaves_it_whole(tmp_path):
    image, own = plate(tmp_path / "a.png"), save(tmp_path / "mine.png", COLONY | SCRATCH)
    (tmp_path / "a.png.brwfit.toml").write_text('mask = "mine.png"\npixel_size = 2\n')
    before, review = contents(tmp_path), Review([tmp_path])
    erase_scratch(review.draft)
    review.save()
    assert area_of(*listed(tmp_path)) == [COLONY.sum()] == [brwfit.measure(image)["area_px"]]
    assert own.read_bytes() == before["mine.png"]
    review.forget()
    assert contents(tmp_path) == before


def test_each_colony_of_a_plate_stays_one(tmp_path):
    image = save(tmp_path / "two.png", np.hstack([COLONY | SCRATCH, COLONY]))
    before, review = contents(tmp_path), Review([image], DigitizeOptions(colonies="each"))
    review.draft.redraw(0, np.hstack([COLONY, COLONY]))
    review.save()
    assert area_of(*listed(image, colonies="each")) == [COLONY.sum()] * 2
    review.forget()
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "kind", [FILM_KINDS[0], *(pytest.param(kind, marks=pytest.mark.slow) for kind in FILM_KINDS[1:])]
)
def test_a_film_loses_its_scratch_and_a_frame(tmp_path, kind):
    target = film(tmp_path / "film", kind)
    originals, review = contents(tmp_path / "film"), Review([target], film=HOURLY)
    assert review.draft.mask()[SCRATCH].mean() > 0.8
    erase_scratch(review.draft)
    review.draft.leave_out_frame(2)
    review.save()

    draft, series = Review([target], film=HOURLY).draft, series_of(target)
    assert draft.edits.frames_left_out == {2}
    assert not draft.mask()[SCRATCH].any()
    assert iou(draft.mask(), COLONY) > 0.8
    assert series.times.tolist() == [0, 1, 3, 4, 5]
    assert [series.mask(number).sum() for number in range(5)] == [draft.mask(n).sum() for n in (0, 1, 3, 4, 5)]
    assert series.areas == pytest.approx([STAGES[number].sum() for number in (0, 1, 3, 4, 5)], rel=0.2)
    assert originals.items() <= contents(tmp_path / "film").items()


def test_a_mended_film_grows_as_one_that_was_never_scratched(tmp_path):
    for number, stage in enumerate(STAGES):
        save(tmp_path / "clean" / f"frame{number}.png", stage)
    target = film(tmp_path / "film", "masks")
    (clean,), (scratched,) = (brwfit.measure_series(each, interval=1) for each in (tmp_path / "clean", target))
    review = Review([target], film=HOURLY)
    erase_scratch(review.draft)
    review.save()
    (mended,) = brwfit.measure_series(target, interval=1)
    assert scratched.growth["total_length"] > 1.05 * clean.growth["total_length"]
    assert mended.growth == pytest.approx(clean.growth, rel=0.01, nan_ok=True)
    assert mended.curves.area == pytest.approx(clean.curves.area, rel=0.01)


def test_strokes_hold_where_the_dish_moved_and_in_a_thinned_film(tmp_path):
    target = film(tmp_path / "film", "masks", shifts=[(9, -7), (9, -7), (9, -7), 0, 0, 0])
    review = Review([target], film=HOURLY)
    assert iou(review.draft.photograph(2) > 127, STAGES[2] | SCRATCH) > 0.85
    erase_scratch(review.draft)
    short = SCRATCH & (np.arange(len(SCRATCH)) > 80)
    review.draft.redraw(2, review.draft.mask(2) | short)
    review.save()
    draft = Review([target], film=HOURLY).draft
    assert [draft.mask(number)[short].all() for number in range(FRAMES)] == [False] * 2 + [True] * 4
    assert series_of(target).mask().sum() == pytest.approx((COLONY | short).sum(), rel=0.01)
    assert series_of(target, every=2).mask().sum() == pytest.approx((STAGES[4] | short).sum(), rel=0.01)

    seen = {}
    load_series(
        listed(target, film=HOURLY)[0].content, None, lambda frame, found: seen.update({frame.time: found.mask})
    )
    assert iou(seen[2], np.roll(STAGES[2] | short, (9, -7), (0, 1))) > 0.85


@pytest.mark.parametrize("seed", range(2))
def test_any_edits_of_a_film_are_read_back_exactly(tmp_path, seed):
    target, random = film(tmp_path / "film", "masks"), np.random.default_rng(seed)
    review = Review([target], film=HOURLY)
    for _ in range(2):
        for _ in range(6):
            number, (row, column) = int(random.integers(1, FRAMES)), random.integers(40, 170, 2)
            mask = review.draft.mask(number)
            mask[row : row + 30, column : column + 30] = random.random() < 0.4
            review.draft.redraw(number, mask, erase_later=random.random() < 0.5)
        edited = review.draft.edits.arrival
        review.save()
        review = Review([target], film=HOURLY)
        assert np.array_equal(review.draft.edits.arrival, edited)


def test_a_film_takes_a_deleted_branch_and_a_centre_and_can_be_left_out(tmp_path):
    target = film(tmp_path / "film", "masks")
    before, review = contents(target), Review([target], film=HOURLY)
    review.draft.delete_branch(ON_SCRATCH)
    review.draft.set_center(123 + 118j)
    review.save()
    assert not (review.draft.mask() & ~dilate(COLONY, 4)).any()
    assert review.draft.mask()[COLONY].mean() > 0.99
    rows, columns = np.nonzero(COLONY)
    assert series_of(target).radii[-1] == pytest.approx(np.hypot(rows - 118, columns - 123).max())
    review.draft.leave_out()
    review.save()
    with pytest.raises(InputError, match="left out"):
        series_of(target, every=2)
    review.forget()
    assert contents(target) == before


def test_a_film_with_a_damaged_frame_is_read_once_that_is_left_out(tmp_path):
    target = film(tmp_path / "film", "masks")
    (target / "frame3.png").write_bytes((target / "frame3.png").read_bytes()[:200])
    review = Review([target], film=HOURLY)
    assert "frame3.png" in review.draft.doubts[0]
    assert not review.draft.photograph(3).any()
    review.draft.leave_out_frame(3)
    review.save()
    assert not review.draft.doubts
    assert series_of(target).times.tolist() == [0, 1, 2, 4, 5]


def test_each_colony_of_a_film_has_its_own_strokes(tmp_path):
    for number, stage in enumerate(STAGES):
        save(tmp_path / f"frame{number}.png", np.hstack([stage, stage]))
    review = Review([tmp_path], DigitizeOptions(colonies="each"), film=HOURLY)
    review.draft.redraw(1, review.draft.mask(1) | np.hstack([SCRATCH, 0 * SCRATCH > 0]))
    review.step(1)
    areas = [load_series(each.content).series.mask().sum() for each in listed(tmp_path, film=HOURLY, colonies="each")]
    assert areas == [(COLONY | SCRATCH).sum(), COLONY.sum()]


def test_a_stroke_from_another_program_is_read_and_a_bad_one_is_named(tmp_path):
    target = film(tmp_path / "film", "masks")
    (target / "frame5.png.repairs.toml").write_text('[[repair]]\nerase = "scratch.png"\n')
    save(target / "scratch.png", ERASER)
    assert series_of(target).mask().sum() == COLONY.sum()
    with Image.open(target / "scratch.png") as image:  # ImageJ's Create Mask shows 255 as black.
        image.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
        image.save(target / "scratch.png")
    assert series_of(target).mask().sum() == COLONY.sum()
    save(target / "scratch.png", ERASER[:99])
    with pytest.raises(InputError, match=r"scratch\.png has another size"):
        series_of(target)
    (target / "frame5.png.repairs.toml").write_text("[[repair]]\nerased = 1\n")
    with pytest.raises(InputError, match=r"repairs\.toml: unknown key"):
        series_of(target)


def refuse(*arguments, **options):
    raise OSError(errno.EROFS, "Read-only file system")


def test_a_read_only_folder_is_refused_before_any_work(tmp_path, monkeypatch):
    save(tmp_path / "a.png", COLONY)
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(InputError, match="Read-only file system; copy the images to a writable folder"):
        Review([tmp_path])


def test_edits_that_cannot_be_saved_are_kept(tmp_path, monkeypatch):
    for name in "ab":
        save(tmp_path / f"{name}.png", COLONY | SCRATCH)
    review = Review([tmp_path])
    erase_scratch(review.draft)
    with monkeypatch.context() as patch:
        patch.setattr(drafts, "write_atomic", refuse)
        with pytest.raises(InputError, match="cannot save"):
            review.step(1)
    assert review.number == 0
    review.step(1)
    assert area_of(*listed(tmp_path / "a.png")) == [COLONY.sum()]


def test_a_films_identity_follows_its_repairs(tmp_path):
    target = film(tmp_path / "film", "masks")
    review, identities = Review([target], film=HOURLY), []
    for edit in (lambda draft: None, erase_scratch, lambda draft: draft.set_center(121 + 120j)):
        edit(review.draft)
        review.save()
        identities.append(listed(target, film=HOURLY)[0].identity())
    assert len({identity["sha256"] for identity in identities}) == 3
    erased = target / "frame5.png.brwfit-erase.png"
    assert identities[-1]["masks"] == {str(erased): hashlib.sha256(erased.read_bytes()).hexdigest()}


@pytest.mark.slow
def test_a_study_names_the_mended_mask_and_is_not_the_unmended_one(cli, tmp_path):
    image = plate(tmp_path / "plates" / "a.png")
    search = [*SMALL, "--target", image, "--jobs", 1, "--out"]
    assert cli(*search, "before").status == 0
    review = Review([image])
    erase_scratch(review.draft)
    review.save()
    assert cli(*search, "before").refused("without the mask", "a.png.brwfit-mask.png")

    assert cli(*search, "after").status == 0
    mask = image.with_name("a.png.brwfit-mask.png")
    checksum = hashlib.sha256(mask.read_bytes()).hexdigest()
    assert json.loads((tmp_path / "after/provenance.json").read_text())["sources"][0]["masks"] == {str(mask): checksum}
    assert f"{mask.name}, SHA-256 {checksum}" in (tmp_path / "after/report.html").read_text("utf-8")
    shutil.rmtree(image.parent)
    assert cli("reproduce", "after", "--jobs", 1).status == 0
