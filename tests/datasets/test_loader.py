"""The one loader lists every kind of input as specimens, in the order given."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.dataset import distinctly_named, load_dataset
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.replicates import replicates_in
from brwfit.imaging.options import DigitizeOptions
from drawn_scenes import tree

MASKS = [tree(seed, side=80) for seed in range(4)]
FILES = ["one.png", "wt/a.png", "wt/b.png", "ko/a.png"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mask in zip(FILES, MASKS, strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        Image.fromarray(mask).save(name)
    Path("tree.csv").write_text("node,parent,x_um,y_um,time_h\n0,-1,0,0,0\n1,0,30,40,2\n")
    Path("film.csv").write_text(
        "image,condition,colony,time_h,pixel_size\nwt/b.png,wt,1,7,3\nko/a.png,ko,1,7,\nwt/a.png,wt,1,2,3\n"
    )
    Path("measured.csv").write_text("file,frame_size,frame.tips\nx.png,256,5\n")
    Path("broken.csv").write_text("image,colony,time_h\none.png,1,soon\n")


def load(*named, on_error=None, **options):
    return load_dataset(named, DigitizeOptions(**options), Progress(), on_error)


def test_every_kind_of_input_keeps_its_place_and_its_content():
    dataset = load("tree.csv", MASKS[0], "wt", "yeast-50", Path("one.png"), "measured.csv", "k*/*.png")
    lineage, array, first, second, bundled, image, table, matched = dataset
    assert [specimen.is_timed for specimen in dataset] == [True] + [False] * 7
    assert lineage.content.edge_lengths.tolist() == [0, 50]
    assert array.name == "array-2"
    for specimen, mask in zip([array, image, first, second, matched], [MASKS[0], *MASKS], strict=True):
        (digitized,) = specimen.digitize().values()
        assert np.array_equal(digitized.mask, mask)
    assert table.content == MeasuredTable(Path("measured.csv"))
    assert bundled.content.path.name == "yeast-50.csv"
    assert [specimen for specimen in dataset if specimen.credit] == [bundled]


def test_a_table_gives_each_colony_its_condition_and_frames_and_its_rows_overrule_the_options():
    film, still = load("film.csv", pixel_size=5)
    assert [(each.condition, each.is_timed) for each in (film, still)] == [("wt", True), ("ko", False)]
    frames = [(frame.image.name, frame.time, frame.options.pixel_size) for frame in film.frames + still.frames]
    assert frames == [("a.png", 2, 3), ("b.png", 7, 3), ("a.png", 7, 5)]


def test_a_catalogue_name_means_a_folder_only_as_a_path_or_in_a_batch():
    Path("ko").rename("yeast-50")
    assert isinstance(load("yeast-50")[0].content, MeasuredTable)
    for (specimen,) in (load("./yeast-50"), load("yeast-50", on_error=pytest.fail)):
        assert specimen.content == Path("yeast-50/a.png")


@pytest.mark.parametrize(
    ("named", "words"),
    [
        (["gone.png"], "gone.png: no such file.*check the path"),
        (["tripanosome"], "no such file.*trypanosome"),
        (["yeast-50", "one.png", "yeast-50"], "given twice"),
        (["wt", "wt/a.png"], "given twice"),
        (["one.png", "broken.csv"], "soon"),
    ],
)
def test_bad_input_is_refused_with_its_cause(named, words):
    with pytest.raises(InputError, match=words):
        load(*named)


def test_a_batch_reports_each_bad_table_and_loads_the_rest():
    errors = []
    dataset = load("broken.csv", "one.png", "measured.csv", "gone.png", "tree.csv", on_error=errors.append)
    # A missing image is reported when its turn comes to be measured.
    assert [specimen.file.name for specimen in dataset] == ["one.png", "gone.png", "tree.csv"]
    broken, measured = map(str, errors)
    assert "soon" in broken
    assert "measurements already" in measured


def test_namesakes_are_told_apart_and_keep_their_identity():
    for folder, speed in [("wt", 1), ("ko", 2)]:
        Path(folder, "t.csv").write_text(f"node,parent,x_um,y_um,time_h\n0,-1,0,0,0\n1,0,{speed},0,1\n")
    dataset = load("wt/t.csv", "ko/t.csv", "tree.csv")
    assert dataset[0].name == dataset[1].name
    first, second, other = renamed = distinctly_named(dataset)
    assert "wt" in first.name
    assert "ko" in second.name
    assert other is dataset[2]
    assert [each.identity() for each in renamed] == [each.identity() for each in dataset]


@pytest.mark.parametrize(("batches", "is_told"), [("aabb", True), ("aAaa", False), ("abcd", False), ("    ", False)])
@pytest.mark.parametrize("kind", ["images", "lineages", "measured"])
def test_a_fit_says_when_it_pools_colonies_that_share_batches(kind, batches, is_told):
    header, row = {
        "images": ("image,batch", "{file},{batch}"),
        "lineages": ("colony,node,parent,x,y,time_h,batch", "{file},0,-1,0,0,0,{batch}\n{file},1,0,3,4,1,"),
        "measured": ("file,frame_size,batch", "{file},256,{batch}"),
    }[kind]
    rows = [row.format(file=file, batch=batch) for file, batch in zip(FILES, batches, strict=True)]
    Path("days.csv").write_text("\n".join([header, *rows]))
    with warnings.catch_warnings(record=True, action="always") as given:
        replicates_in(load("days.csv"), None, Progress())
    assert ["come from 2 batches" in str(each.message) for each in given] == [True] * is_told
