"""`--dish-mm` takes the scale from the dish."""

import numpy as np
import pytest
from PIL import Image

import brwfit
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dataset import load_dataset
from brwfit.data.film_options import FilmOptions
from brwfit.data.frames.series import load_series
from brwfit.imaging.options import DigitizeOptions, options_for, save_options
from drawn_scenes import SIDE, photograph, radii, tree

DISC = radii() < 0.15
OUTER_EDGE = 0.0065  # The drawn rim's outer edge lies this share of the side beyond its middle.


@pytest.mark.parametrize("dish", [0.3, 0.46])
def test_the_pixel_size_and_the_share_follow_from_the_outer_edge(dish):
    found = brwfit.measure(photograph(DISC, dish=dish), dish_mm=90)
    edge = dish + OUTER_EDGE
    assert found.digitized.options.pixel_size == pytest.approx(45_000 / (edge * SIDE), rel=0.005)
    assert found["share_of_dish"] == pytest.approx((0.15 / edge) ** 2, rel=0.03)
    assert found["area_um2"] / found["share_of_dish"] == pytest.approx(np.pi * 45_000**2)


def test_a_given_dish_is_the_one_that_is_measured():
    assert brwfit.measure(DISC, dish=(180, 180, 150), dish_mm=60).digitized.options.pixel_size == 200


def test_no_dish_and_two_scales_are_refused():
    with pytest.raises(InputError, match="no dish found"):
        brwfit.measure(photograph(tree(), dish=None), dish_mm=90)
    with pytest.raises(InputError, match="no dish found"):
        brwfit.measure(DISC, dish_mm=90)
    with pytest.raises(InputError, match="both give the scale"):
        brwfit.measure(DISC, dish_mm=90, pixel_size=10)


def test_a_given_scale_replaces_a_saved_one_of_the_other_kind(tmp_path):
    save_options(tmp_path / "a.png", DigitizeOptions(pixel_size=3))
    assert options_for(tmp_path / "a.png", DigitizeOptions(dish_mm=90)) == DigitizeOptions(dish_mm=90)


@pytest.mark.filterwarnings("ignore:.*box dimension")
def test_a_row_of_a_table_gives_its_own_scale(tmp_path):
    for name in "abc":
        Image.fromarray(photograph(DISC)).save(tmp_path / f"{name}.png")
    (tmp_path / "plates.csv").write_text("image,Dish (mm),pixel_size\na.png,,\nb.png,45,\nc.png,,10\n")
    table = brwfit.measure_all(tmp_path / "plates.csv", dish_mm=90)
    whole = 45_000 / ((0.46 + OUTER_EDGE) * SIDE)
    assert list(table.radius_um / table.radius_px) == pytest.approx([whole, whole / 2, 10], rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"threshold": 0.5}], ids=["as a whole", "frame by frame"])
def test_a_film_has_one_pixel_size(tmp_path, options):
    for number, reach in enumerate((0.1, 0.17, 0.24, 0.31)):
        frame = photograph(tree() & (radii() < reach), uneven=0, seed=number)
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    (specimen,) = load_dataset(
        [tmp_path], DigitizeOptions(dish_mm=90, **options), Progress(), film=FilmOptions(interval=1)
    )
    series = load_series(specimen.content).series
    assert series.pixel_size == pytest.approx(45_000 / ((0.46 + OUTER_EDGE) * SIDE), rel=0.005)
