"""Videos, stacks, and folders or patterns of frames become series with --interval, --start and --every."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

import brwfit
from brwfit.cli.main import run_command
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data import records
from brwfit.data.conditions import conditions_of
from brwfit.data.dataset import load_dataset
from brwfit.data.film_options import FilmOptions
from brwfit.imaging.options import DigitizeOptions
from brwfit.study.plan import read_study_file
from brwfit.study.provenance import deciding
from brwfit.study.settings import StudySettings
from written_videos import write_video

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def cross(age):
    frame = np.zeros((96, 96), np.uint8)
    reach = 8 + 3 * age
    frame[46:51, 48 - reach : 49 + reach] = frame[48 - reach : 49 + reach, 46:51] = 255
    return frame


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_frames(form, numbers=range(1, 12)):
    names = [form.format(number) for number in numbers]
    for age, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(cross(age)).save(name)
    return names


def write_film(name, count=6):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    write_video(name, map(cross, range(count)), options={"qp": "0"})


def write_photograph(name, time=None, fraction=None, offset=None):
    exif = Image.Exif()
    tags = {"DateTimeOriginal": time and f"2024:03:31 {time}", "SubsecTimeOriginal": fraction}
    tags["OffsetTimeOriginal"] = offset
    exif[ExifTags.IFD.Exif] = {ExifTags.Base[tag]: value for tag, value in tags.items() if value}
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(cross(0)).save(name, exif=exif.tobytes())


def load(*named, **film):
    return load_dataset(named, DigitizeOptions(), Progress(), film=FilmOptions.from_dict(film))


def files_of(specimen):
    return [frame.image.as_posix() for frame in specimen.frames]


def test_a_folder_a_pattern_and_a_shells_list_are_one_film_in_natural_order():
    names = write_frames("plate/image{}.png")
    for named in (["plate"], ["plate/*.png"], sorted(names)):
        (film,) = load(*named, interval=0.5)
        assert (film.name, files_of(film), film.warnings) == ("plate", names, ())
        assert film.content.times == tuple(0.5 * np.arange(11))
    assert [specimen.is_timed for specimen in load("plate")] == [False] * 11


@pytest.mark.parametrize("name", ["plate", "film.mp4", "stack.tif"])
def test_thinning_keeps_each_frames_own_time(name):
    write_frames("plate/{}.png", range(6))
    write_film("film.mp4")
    stack = np.stack([cross(age) for age in range(6)])
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "TYX", "finterval": 3600})
    (film,) = load(name, interval=0.25, start=12, every=2)
    assert film.content.times == (12, 12.5, 13)
    areas = [frame.digitize().popitem()[1].mask.sum() for frame in film.each_frame()]
    assert areas == [np.count_nonzero(cross(age)) for age in (0, 2, 4)]


def test_a_stack_with_its_own_times_is_shifted_and_thinned():
    tifffile.imwrite("a.tif", np.zeros((5, 8, 8), np.uint8), imagej=True, metadata={"axes": "TYX", "finterval": 7200})
    assert load("a.tif", start=1, every=2)[0].content.times == (1, 5, 9)


def test_until_keeps_the_frame_at_that_time():
    write_frames("plate/{}.png")
    assert len(load("plate", interval=0.1)[0].content.until(0.3).frames) == 4


def test_each_condition_may_be_a_folder_of_videos_or_of_folders():
    write_film("wt/a.mp4")
    write_film("wt/b.mov")
    write_frames("ko/c/{}.png", range(3))
    write_frames("ko/d/{}.png", range(4))
    conditions = conditions_of(["wt", "ko"], None, DigitizeOptions(), Progress(), FilmOptions(interval=1))
    found = {each.name: [(film.name, len(film.frames)) for film in each.dataset] for each in conditions}
    assert found == {"wt": [("a", 6), ("b", 6)], "ko": [("c", 3), ("d", 4)]}


def test_a_folder_for_each_day_is_one_film():
    names = write_frames("plate/day{}/top.png", [1, 2, 10])
    (film,) = load("plate", interval=24)
    assert (film.name, files_of(film)) == ("plate", names)


def test_two_films_in_one_folder_are_told_apart_by_patterns():
    write_frames("all/left_{}.png", range(3))
    write_frames("all/right_{}.png", range(3))
    assert [film.name for film in load("all/left*", "all/right*", interval=1)] == ["left", "right"]
    assert "right_0.png is named unlike left_0.png" in load("all", interval=1)[0].warnings[0]


def test_a_gap_in_the_numbers_gets_a_warning():
    write_frames("plate/t{}.png", [1, 2, 3, 4, 6, 7])
    assert "t6.png follows t4.png" in load("plate", interval=1)[0].warnings[0]


def test_results_that_were_written_among_the_frames_are_no_frames():
    names = write_frames("plate/{}.png", range(5))
    write_frames("plate/plate.{}", ["arrival.png", "tree.png", "movie.webp"])
    Path("plate/plate.lineage.csv").touch()
    assert [files_of(film) for film in load("plate", interval=1)] == [names]


def test_a_movie_among_its_frames_does_not_count_twice():
    names = write_frames("plate/{}.png", range(3))
    write_film("plate/movie.mp4")
    with pytest.warns(UserWarning, match="movie.mp4: videos or stacks among single frames are left out"):
        (film,) = load("plate", interval=1)
    assert files_of(film) == names


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_exif_times_order_the_frames_across_a_change_of_the_clocks(suffix):
    write_photograph(f"plate/a.{suffix}", "03:30:00", offset="+02:00")
    write_photograph(f"plate/b.{suffix}", "01:30:00", offset="+01:00")
    write_photograph(f"plate/c.{suffix}", "01:30:00", "36", "+01:00")
    (film,) = load("plate", interval="EXIF", start=2)
    assert [frame.image.stem for frame in film.frames] == ["b", "c", "a"]
    assert film.content.times == pytest.approx([2, 2.0001, 3], abs=1e-9)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([None, None], "neither it nor any other frame has an EXIF time"),
        (["10:00:00", None, "12:00:00"], r"1\.jpg has no EXIF time"),
        (["10:00:00", "11:00:00", "10:00:00"], r"0\.jpg and .*2\.jpg have the same EXIF time"),
    ],
)
def test_a_missing_or_repeated_exif_time_is_refused_by_its_cause(times, cause):
    for number, time in enumerate(times):
        write_photograph(f"plate/{number}.jpg", time)
    with pytest.raises(InputError, match=f"{cause}.*--interval HOURS"):
        load("plate", interval="exif")


def test_rows_of_a_table_may_name_videos_and_folders():
    write_film("a.mp4", 3)
    write_film("b.mp4", 3)
    write_frames("c/{}.png", range(3))
    Path("films.csv").write_text("image,time_h,interval_h\na.mp4,10,2\nb.mp4,0,\nc,5,\n")
    times = {film.name: film.content.times for film in load("films.csv", interval=1)}
    assert times == {"a": (10, 12, 14), "b": (0, 1, 2), "c": (5, 6, 7)}


def test_rows_without_times_take_the_interval():
    write_frames("{}.png", range(3))
    Path("listed.csv").write_text("image,colony\n2.png,a\n0.png,a\n1.png,a\n")
    (film,) = load("listed.csv", interval=2, start=1)
    assert (files_of(film), film.content.times) == (["2.png", "0.png", "1.png"], (1, 3, 5))


@pytest.mark.parametrize("name", ["plate", "film.mp4"])
def test_a_film_past_the_limit_is_refused_with_a_number_that_works(monkeypatch, name):
    monkeypatch.setattr(records, "MAX_FRAMES", 5)
    write_frames("plate/{}.png")
    write_film("film.mp4", 11)
    with pytest.raises(InputError, match=r"limited to 5 frames, and this has 11; .*--every 3"):
        load(name, interval=1, every=2)
    assert len(load(name, interval=1, every=3)[0].frames) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("videos/a.mp4", "a video does not say when its 6 frames were taken; give the hours between them with --inter"),
        ("videos", "holds videos and no images"),
        ("videos/a.mp4 --interval exif", "have no EXIF times"),
        ("videos/a.mp4 --interval 0", "a positive number"),
        ("videos/a.mp4 --interval 15min", "0.25 for 15 minutes"),
        ("videos/a.mp4 --interval 1 --every 6", "leaves only the first of its 6 frames"),
        ("videos/a.mp4 --page 7", "give --page from 1 to 6"),
        ("plate/1.png --interval 1", "is a single image"),
        ("plate --every 2", "give --interval too"),
    ],
)
def test_a_mistake_gets_one_line(capsys, arguments, message):
    write_film("videos/a.mp4")
    write_frames("plate/{}.png", range(3))
    assert run_command(["measure", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_one_frame_of_a_video_is_measured_as_an_image(capsys):
    write_film("a.mp4")
    assert run_command(["measure", "a.mp4", "--page", "4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["area_px"] == np.count_nonzero(cross(3))


def test_the_python_functions_take_a_film():
    write_film("a.mp4")
    names = write_frames("plate/{}.png", range(6))
    for source in ("a.mp4", "plate", names):
        (found,) = brwfit.measure_series(source, interval=2, start=1)
        assert found.curves.times.tolist() == [1, 3, 5, 7, 9, 11]
        assert np.diff(found.curves.radius).mean() == pytest.approx(3, abs=0.5)
    with pytest.warns(UserWarning, match="decades of scale"):
        table = brwfit.measure_all("a.mp4", interval=2, every=3)
    assert table["time_h"].tolist() == [0, 6]


def test_each_colony_of_a_video_is_a_series():
    write_video("pair.mp4", [np.hstack([cross(age), cross(age + 2)]) for age in range(5)], options={"qp": "0"})
    found = brwfit.measure_series("pair.mp4", interval=1, colonies="each")
    assert [each.name for each in found] == ["pair#1", "pair#2"]
    assert found[0].curves.area[-1] < found[1].curves.area[-1]


def test_a_study_is_decided_by_the_times_only_where_they_are_given():
    Path("study.toml").write_text('targets = ["plate"]\ninterval = 0.5\nevery = 2\n')
    settings = deciding(StudySettings.from_dict(read_study_file(Path("study.toml"))))
    usual = deciding(StudySettings())
    assert {name: value for name, value in settings.items() if name not in usual} == {"interval": 0.5, "every": 2}
