import hashlib
import json
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.cli.main import COMMANDS
from brwfit.data import catalogue
from scripts.verification import independent_colonies as independent
from small_studies import SMALL


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("search --target missing.png", "check the path"),
        ("search --target text.png", "text.png"),
        ("search --target blank.png", "no colony"),
        ("search --target trypanosom", "did you mean 'trypanosome'"),
        ("search --target trypanosome --trails 5", "did you mean '--trials'"),
        ("search --target trypanosome --trials 0", "trials"),
        ("search --target trypanosome --jobs 0", "--jobs"),
        ("search --target trypanosome --frame 128", "--frame 256"),
        ("search", "--target"),
        ("serch", "did you mean 'search'"),
        ("simulate --preset favour_cloud --out o", "did you mean 'favor_cloud'"),
        ("simulate --set weights.clod=2 --out o", "did you mean 'weights.cloud'"),
        ("simulate --set generations=40 --out o", "cull"),
        ("simulate --save plots --out o", "did you mean 'plot'"),
        ("measure text.png", "text.png"),
        ("measure blank.png --crop 1,2", "crop"),
        ("measure blank.png --masks .", "overwritten"),
        ("targets fetch yeast", "yeast-50"),
        *((f"{name} .", "not a study") for name in ("posterior", "compare", "report", "dashboard", "reproduce")),
    ],
)
def test_bad_input_gets_one_line_before_any_work(cli, tmp_path, words, remedy):
    Path("text.png").write_text("no image")
    Image.new("L", (300, 300), 120).save("blank.png")
    assert cli(*words.split()).refused(remedy)
    assert {path.name for path in tmp_path.iterdir()} == {"text.png", "blank.png"}


def test_help_shows_examples_and_loads_nothing_heavy():
    program = f"""
import sys
from brwfit.cli.main import run_command
for name in {list(COMMANDS)}:
    run_command([name, "--help"])
assert not {{"numpy", "numba", "optuna", "matplotlib"}} & set(sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).count("\nexample") == len(COMMANDS)


def test_simulate_writes_every_output_and_agrees_with_python(cli):
    words = ["--preset", "favor_cloud", "--set", "generations=6", "--runs", 2, "--seed", 4, "--out", "o"]
    assert cli("simulate", *words, "--save", "plot,mask,nodes,newick,movie").status == 0
    colony = brwfit.simulate({"weights": {"cloud": 2}, "generations": 6}, seed=5)
    np.testing.assert_allclose(pd.read_csv("o/run-001.nodes.csv")[["x", "y"]], colony.xy, atol=1e-12)
    mask = np.asarray(Image.open("o/run-000.mask.png"))
    assert set(np.unique(mask)) == {0, 255}
    assert not mask[[0, -1]].any()
    assert Image.open("o/run-000.gif").n_frames == 7
    assert Path("o/run-001.newick").read_text() == colony.to_newick()
    assert all(Path("o", name).exists() for name in ("run-001.plot.png", "grid.png"))
    assert "replacing" in cli("simulate", "--params", "o/params.toml", "--save", "nodes", "--out", "o").err
    assert colony._repr_png_().startswith(b"\x89PNG")


def test_extinction_is_drawn(cli):
    assert "extinct" in cli("simulate", "--set", "children=0", "--save", "plot,mask,movie", "--out", "o").out


def test_a_batch_goes_on_past_a_bad_file(cli):
    Path("bad.png").write_text("no image")
    outcome = cli(
        "measure", "bad.png", "colony_fig3a.png", "--json", "--masks", "m", "--overlays", "m", "--details", "m"
    )
    (found,) = json.loads(outcome.out)
    assert outcome.status == 2
    assert "bad.png" in outcome.err
    assert found["synthetic"]
    assert found["area_px"] == np.count_nonzero(Image.open("m/colony_fig3a.png"))
    assert {"file", "box_dimension", "tips", "junctions", "radial_profile"} <= set(found)
    assert len(list(Path("m").iterdir())) == 4


def test_a_users_own_file_wins_over_the_stand_in(cli):
    cli("simulate", "--save", "mask", "--size", 300, "--out", ".")
    shutil.copy("run-000.mask.png", "colony_fig3a.png")
    (found,) = json.loads(cli("measure", "colony_fig3a.png", "--json").out)
    assert found["area_px"] == np.count_nonzero(Image.open("colony_fig3a.png"))


@pytest.mark.slow
def test_a_measured_table_fits_as_its_image_does(cli, finished):
    cli("measure", "colony_fig3a.png", "--frame", 96, "--csv", "table.csv")
    assert "synthetic" in cli(*SMALL, "--target", "table.csv", "--jobs", 1, "--out", "s").out
    assert Path("s/trials.csv").read_bytes() == (finished / "trials.csv").read_bytes()


def test_fetch_checks_the_sums(cli, tmp_path, monkeypatch):
    (tmp_path / "origin").mkdir()
    (served := tmp_path / "origin" / "a b.tif").write_bytes(b"pixels")
    files = [{"name": "masks/a.tif", "path": "a b.tif", "sha256": hashlib.sha256(b"pixels").hexdigest()}]
    handler = partial(SimpleHTTPRequestHandler, directory=served.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        local = replace(
            catalogue.replicate_set("yeast-50"), files=files, origin=f"http://127.0.0.1:{server.server_port}"
        )
        monkeypatch.setattr(catalogue, "catalogue", lambda: {"yeast-50": local})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert "Credit" in cli("targets", "fetch", "yeast-50", "--out", "good").out
        served.write_bytes(b"other pixels")
        assert "checksum" in cli("targets", "fetch", "yeast-50", "--out", "bad").err
        served.unlink()
        assert "cannot download" in cli("targets", "fetch", "yeast-50", "--out", "bad").err
        server.shutdown()
    assert Path("good/masks/a.tif").read_bytes() == b"pixels"
    assert not Path("bad/masks/a.tif").exists()


def test_the_catalogue_says_that_its_organisms_are_not_bacteria(cli):
    assert cli("targets").out.count("not a bacterium") == 3


def test_only_the_stand_in_is_called_the_stand_in(cli):
    assert "reaction-diffusion" in cli("measure", "colony_fig3a.png").err
    note = cli("measure", independent.write("forking", Path(), frames=2) / "synthetic-forking-01.png").err
    assert "is synthetic" in note
    assert "reaction-diffusion" not in note
