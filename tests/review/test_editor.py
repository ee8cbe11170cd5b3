"""The layers, the keys and the plug-in, on a viewer that has no window."""

import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import brwfit
from brwfit.data.film_options import FilmOptions
from brwfit.data.repairs.film_draft import FilmDraft
from brwfit.data.repairs.session import Review
from scratched import COLONY, FRAMES, ON_SCRATCH, SCRATCH, film, save

pytestmark = pytest.mark.slow  # napari takes seconds to import.
NO_NAPARI = 'needs napari: pip install ".[review]"'


@pytest.fixture
def viewer():
    return pytest.importorskip("napari.components", reason=NO_NAPARI).ViewerModel()


def editor_of(viewer, target, interval=None):
    from brwfit.review.editor import Editor

    return Editor(viewer, Review([target], film=FilmOptions(interval=interval)))


def erase_scratch(viewer):
    viewer.layers["mask"].data_setitem(np.nonzero(SCRATCH), 0)


def test_a_stroke_is_saved_on_moving_to_the_next_plate(viewer, tmp_path):
    for name in "ab":
        save(tmp_path / f"{name}.png", COLONY | SCRATCH)
    editor = editor_of(viewer, tmp_path)
    erase_scratch(viewer)
    editor.next()
    assert brwfit.measure(tmp_path / "a.png")["area_px"] == COLONY.sum()
    assert np.array_equal(viewer.layers["mask"].data, COLONY | SCRATCH)
    editor.previous()
    assert np.array_equal(viewer.layers["mask"].data, COLONY)
    assert [layer.name for layer in viewer.layers] == ["photograph", "mask", "centre"]


def test_a_refused_command_is_a_message_and_loses_no_stroke(viewer, tmp_path):
    editor = editor_of(viewer, save(tmp_path / "a.png", COLONY | SCRATCH))
    erase_scratch(viewer)
    viewer.layers.remove("mask")
    editor.await_center()
    editor.click(-5 + 3j)
    assert "outside the image" in editor.message
    assert np.array_equal(viewer.layers["mask"].data, COLONY)


@pytest.mark.parametrize("later", [True, False])
def test_the_mask_and_the_tree_follow_the_slider(viewer, tmp_path, later):
    editor = editor_of(viewer, film(tmp_path / "film", "masks"), interval=1)
    editor.erase_later(later)
    edges = len(viewer.layers["tree"].data)
    viewer.dims.set_point(0, 2)
    assert 0 < len(viewer.layers["tree"].data) < edges
    erase_scratch(viewer)
    viewer.dims.set_point(0, 4)
    assert viewer.layers["mask"].data[120, 45] == (not later)
    viewer.layers["mask"].undo()
    assert viewer.layers["mask"].data[120, 45] == (not later)
    viewer.dims.set_point(0, 1)
    assert not viewer.layers["mask"].data[SCRATCH].any()


def test_a_deleted_branch_leaves_the_tree_and_undo_restores_it(viewer, tmp_path):
    editor = editor_of(viewer, film(tmp_path / "film", "masks"), interval=1)
    editor.await_branch()
    editor.click(ON_SCRATCH)
    assert not SCRATCH[tuple(viewer.layers["tree"].data[:, 0].round().astype(int).T)].any()
    editor.undo()
    assert SCRATCH[tuple(viewer.layers["tree"].data[:, 0].round().astype(int).T)].any()


def test_only_the_frames_that_are_shown_are_read(viewer, tmp_path, monkeypatch):
    shown, photograph = set(), FilmDraft.photograph
    monkeypatch.setattr(FilmDraft, "photograph", lambda draft, number: shown.add(number) or photograph(draft, number))
    editor_of(viewer, film(tmp_path / "film", "masks"), interval=1)
    assert len(shown) <= 3
    viewer.dims.set_point(0, 1)
    assert 1 in shown


def test_napari_opens_a_video_through_the_declared_plug_in(viewer, tmp_path):
    import npe2

    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    package, name = project["entry-points"]["napari.manifest"]["brwfit"].split(":")
    manifest = npe2.PluginManifest.from_file(str(resources.files(package) / name))
    if "brwfit" not in npe2.PluginManager.instance():
        npe2.PluginManager.instance().register(manifest)
    photograph, mask, tree = viewer.open(str(film(tmp_path, "video")), plugin="brwfit")
    assert photograph.data.shape[:3] == mask.data.shape == (FRAMES, *COLONY.shape)
    assert len(tree.data) > 100

    from brwfit.review.reader import get_reader

    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    assert get_reader(str(tmp_path / "other.csv")) is None
