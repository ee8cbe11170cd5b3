"""A quick study, and brwfit in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

import brwfit
from brwfit.assays.shape.observer import FrameObserver
from brwfit.common.settings import flatten
from brwfit.model.built_in import built_in
from brwfit.search.evaluate import Simulator, Task

WALK = brwfit.preset("parent").updated({"generations": 5, "random_generations": 1})
SMALL = ["search", "--config", Path(__file__).with_name("data") / "small.toml"]


def runs_of(params, seeds):
    """The observables of a walk's colonies, in a small frame."""
    simulator = Simulator(built_in("paper").within(1000), FrameObserver(64))
    return Task(simulator, flatten(params.to_dict()), seeds).run().astype(float)


def results(folder):
    return {name: (folder / name).read_bytes() for name in ("trials.csv", "best.toml", "summary.json")}


def start(*words, **options):
    command = [sys.executable, "-m", "brwfit", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def stored_trials(folder):
    journal = folder / "journal.log"
    return journal.read_bytes().count(b"brwfit:runs") if journal.exists() else 0


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
