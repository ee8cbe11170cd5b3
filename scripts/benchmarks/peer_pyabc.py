"""pyABC on brwfit's simulator and observables, as its manual recommends, held to a number of simulations."""

import itertools
import logging
import tempfile
from pathlib import Path

import numpy as np
import pyabc

from brwfit.search.evaluate import score, succeeded
from brwfit.search.model_search import ModelSearch

logging.getLogger("ABC").setLevel(logging.ERROR)
PARTICLES = 200  # With 100, its proposal degenerates in as many dimensions as the colony family has.


def run_pyabc(search: ModelSearch, simulations: int, spread: float, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the last population's points in the unit cube, their distances, and the number of simulations.

    The prior is a normal distribution with this `spread` about the search's start, cut to the cube.
    pyABC finishes the generation in which it reaches the number, so it gets somewhat more than it is given.
    """
    axes, numbers = [f"x{axis:02}" for axis in range(len(search.space.names))], itertools.count()

    def simulate(parameters: dict) -> dict:
        values = search.space.values(np.array([parameters[axis] for axis in axes]))
        runs = search.task(values, "pyabc", next(numbers), 1).run()
        return {"distance": score(search.objective, runs) if len(succeeded(runs)) else 1e3}

    np.random.seed(seed)  # noqa: NPY002 (pyABC draws from the global generator)
    margins = [pyabc.RV("truncnorm", -mean / spread, (1 - mean) / spread, mean, spread) for mean in search.start]
    prior = pyabc.Distribution(**dict(zip(axes, margins, strict=True)))
    smc = pyabc.ABCSMC(
        simulate, prior, lambda x, _: x["distance"], population_size=PARTICLES, sampler=pyabc.SingleCoreSampler()
    )
    with tempfile.TemporaryDirectory() as folder:
        smc.new(f"sqlite:///{Path(folder, 'abc.db')}", {"distance": 0.0})
        history = smc.run(max_total_nr_simulations=simulations)
        particles, _ = history.get_distribution()
        distances = history.get_weighted_distances()["distance"].to_numpy()
    return particles[axes].to_numpy(), distances, next(numbers)
