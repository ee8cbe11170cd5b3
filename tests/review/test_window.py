"""The command itself: its real window on a virtual screen, and what it says where there can be none."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import brwfit
from brwfit.cli import review
from scratched import plate


def test_without_napari_one_line_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(review, "find_spec", lambda name: None)
    assert cli("review", "plates").refused('pip install ".[review]"')


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_without_a_screen_one_line_says_so(cli, monkeypatch):
    monkeypatch.setattr(review, "find_spec", lambda name: True)
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert cli("review", "plates").refused("needs a screen")


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("napari"), reason='needs napari: pip install ".[review]"')
@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb and Mesa, as .ci/run installs them")
def test_a_scratch_that_is_erased_in_the_window_is_no_longer_measured(tmp_path):
    clean = brwfit.measure(plate(tmp_path / "clean.png", is_scratched=False))
    plates = [plate(tmp_path / "plates" / name) for name in ("a.png", "b.png")]
    scratched = brwfit.measure(plates[0])
    assert scratched["tips"] == 15
    assert scratched["area_px"] > 1.05 * clean["area_px"]

    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1280x800x24 -nolisten tcp"]
    settings = {"XDG_CONFIG_HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "QT_QPA_PLATFORM": "xcb"}
    command = [*screen, sys.executable, Path(__file__).with_name("user_at_window.py")]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr

    for mended in map(brwfit.measure, plates):
        assert mended["tips"] == 14  # Seven arms were drawn, each with one fork.
        assert mended["area_px"] == pytest.approx(clean["area_px"], rel=0.01)
