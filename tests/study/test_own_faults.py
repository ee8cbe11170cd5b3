"""A user's code that changes unseen, gives nonsense, crashes the interpreter or hangs."""

import os
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

import brwfit
import own_code
from own_code import QUICK, model, plates
from small_studies import alive, start, stored_trials, wait_until

FEW = QUICK | {"trials": 8}
SEARCH = ["search", "--target", "plates", "--model", "mine.py:model", "--batch", 8, "--frame", 64, "--out", "s"]
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def reading(file, grow=own_code.grow):
    """A model whose aspect is stretched by the number in a file."""

    def stretched(values, rng):
        return grow({"aspect": values["aspect"] * float(file.read_text())}, rng)

    file.write_text("1")
    return brwfit.Model("reads", stretched, model.ranges)


def chaotic(values, rng):
    """Any change to the last digit of its value gives another colony."""
    return own_code.grow(values, np.random.default_rng([rng.integers(2**30), hash(values["aspect"])]))


def test_an_edited_data_file_stops_a_search_and_an_analysis(tmp_path):
    reads = reading(tmp_path / "stretch")
    fit = brwfit.fit(plates, models=reads, out=tmp_path / "s", **FEW)
    (tmp_path / "stretch").write_text("1.02")
    for go_on in (lambda: brwfit.fit(plates, models=reads, out=fit.folder, **QUICK), lambda: fit.posterior(jobs=1)):
        with pytest.raises(brwfit.InputError, match=r"another version of 'reads': trial \d+, with aspect=.*new --out"):
            go_on()
    assert stored_trials(fit.folder) == 8


@pytest.mark.slow
def test_an_observables_edited_data_file_stops_a_search(tmp_path):
    def scaled(mask):
        return own_code.elongation(mask) * float((tmp_path / "scale").read_text())

    (tmp_path / "scale").write_text("1")
    brwfit.fit(plates, models=model, extra_observables=scaled, out=tmp_path / "s", **FEW)
    (tmp_path / "scale").write_text("1.001")
    with pytest.raises(brwfit.InputError, match="'scaled': trial"):
        brwfit.fit(plates, models=model, extra_observables=scaled, out=tmp_path / "s", **QUICK)


@pytest.mark.parametrize("grow", [own_code.grow, chaotic])
def test_other_rounding_stops_nothing_even_where_it_is_magnified(tmp_path, grow):
    reads = reading(tmp_path / "stretch", grow)
    brwfit.fit(plates, models=reads, out=tmp_path / "s", **FEW)
    (tmp_path / "stretch").write_text("1.00000000000001")
    brwfit.fit(plates, models=reads, out=tmp_path / "s", **FEW | {"trials": 10})
    assert stored_trials(tmp_path / "s") == 10
    (tmp_path / "stretch").write_text("0.4")
    with pytest.raises(brwfit.InputError, match="another version"):
        brwfit.fit(plates, models=reads, out=tmp_path / "s", **QUICK)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: {"xy": c.xy * 1e300}, "positions as large as"),
        (lambda c: {"xy": c.xy + np.nan}, "not finite"),
        (lambda c: {"xy": c.xy.T}, "have shapes"),
        (lambda c: {"xy": c.xy.tolist()}, "NumPy arrays"),
        (lambda c: {"xy": c.xy[:0], "parent": c.parent[:0], "generation": c.generation[:0]}, "have shapes"),
        (lambda c: {"parent": c.parent + 10**6}, "earlier row"),
        (lambda c: {"generation": c.generation * 1e200}, "generations from"),
        (lambda c: {"generation": c.generation + 1}, "generations from 1 to 5"),
        (lambda c: {"params": None}, "Params"),
    ],
)
def test_a_colony_that_cannot_be_drawn_gets_one_line(change, cause):
    colony = brwfit.simulate({"generations": 4})
    bad = brwfit.Model("bad", lambda values, rng: replace(colony, **change(colony)), model.ranges)
    with pytest.raises(brwfit.InputError, match=f"'bad' returned a colony .*{cause}.* with aspect=2"):
        bad.simulate({"aspect": 2})


@pytest.mark.parametrize("stored_as", [np.int64, np.float32, np.asfortranarray])
def test_a_colonys_positions_may_be_any_array_of_numbers(stored_as):
    colony = brwfit.simulate({"generations": 4})
    colony = replace(colony, xy=np.round(3 * colony.xy))
    other = brwfit.Model("other", lambda values, rng: replace(colony, xy=stored_as(colony.xy)), model.ranges)
    np.testing.assert_array_equal(brwfit.render(other.simulate({"aspect": 2})), brwfit.render(colony))


@pytest.mark.parametrize("factor", [1e39, 1e300, 10**5000], ids=["single", "double", "integer"])
def test_a_huge_observable_gets_one_line(tmp_path, factor):
    huge = {"huge": lambda mask: int(mask.sum()) * factor}
    with pytest.raises(brwfit.InputError, match=r"'huge' returned .* up to 1e\+15"):
        brwfit.fit(plates, models=model, extra_observables=huge, out=tmp_path, **FEW)


def test_a_colony_far_larger_than_timed_targets_gets_one_line(tmp_path):
    colony = brwfit.simulate({"generations": 4})
    huge = brwfit.Model("huge", lambda values, rng: replace(colony, xy=1e12 * colony.xy), model.ranges)
    tree = Path(__file__).parents[1] / "data/inputs/synthetic-series/tree.csv"
    with pytest.raises(brwfit.InputError, match=r"branches 3e\+13 long in all.* with aspect=.*unit of length"):
        brwfit.fit(tree, models=huge, out=tmp_path, **FEW)


def test_a_huge_vector_or_range_gets_one_line():
    walk = brwfit.walk_model("led", brwfit.Rule("far", lambda tips, values, rng: [1e308, 1e308]))
    with pytest.raises(brwfit.InputError, match=r"the rule 'far' gave 1e\+308"):
        walk.simulate({"generations": 3, "weights.far": 3})
    for high in (1e308, 10**400):
        with pytest.raises(brwfit.InputError, match="a range cannot end at"):
            brwfit.Range(0, high)


@pytest.fixture
def faulty(cli):
    """Writes a model that runs a statement, on line 17, once a batch is stored and while the file `armed` exists."""
    Path("plates").mkdir()
    for number, plate in enumerate(plates):
        Image.fromarray(np.pad(plate, 10)).save(f"plates/{number}.png")

    def write(statement):
        fault = f"    import ctypes, os\n    if os.path.exists('armed'): open('began', 'w'); {statement}\n"
        source = Path(own_code.__file__).read_text().partition("plates =")[0]
        Path("mine.py").write_text(source.replace("    return radii(values", f"{fault}    return radii(values"))
        assert cli(*SEARCH, "--trials", 8, "--jobs", 1).status == 0
        Path("armed").touch()

    return write


@needs_signals
@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "cause"), [("ctypes.string_at(0)", "; mine.py, line 17)"), ("os._exit(0)", "(exit status 0)")]
)
def test_a_crash_gets_one_line_and_loses_nothing(cli, faulty, statement, cause):
    faulty(statement)
    process = start(*SEARCH, "--trials", 16, "--jobs", 1)
    (line,) = process.communicate(timeout=200)[1].splitlines()
    assert process.returncode == 2
    assert line.startswith("brwfit: the model 'ellipse' with aspect=")
    assert f"{cause}; mend it" in line
    Path("armed").unlink()
    assert "Going on from 8 stored" in cli(*SEARCH, "--trials", 16, "--jobs", 1).err


@pytest.mark.skipif(sys.platform != "linux", reason="calls Linux's C library")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_model_that_hangs_with_the_interpreters_lock_stops_on_a_signal(faulty, name):
    faulty("ctypes.PyDLL(None).sleep(300)")
    process = start(*SEARCH, "--trials", 16, "--jobs", 1)
    wait_until(Path("began").exists)
    (child,) = psutil.Process(process.pid).children()
    time.sleep(2.5)
    os.kill(process.pid, getattr(signal, name))
    _, err = process.communicate(timeout=10)
    wait_until(lambda: not alive(child), 10)
    assert stored_trials(Path("s")) == 8
    if name == "SIGTERM":
        assert (process.returncode, err.count("\n")) == (143, 1)
        assert "the model 'ellipse' with aspect=" in err
        assert "had not returned for" in err
