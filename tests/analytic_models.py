"""A model whose colony is just a row of numbers from a formula, so that the right answer is known."""

import numpy as np

from brwfit.assays.observer import Observer
from brwfit.model.interface import Model
from brwfit.model.ranges import Range
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.search.evaluate import Simulator
from brwfit.search.model_search import ModelSearch
from brwfit.search.runner import Runner
from brwfit.search.settings import SearchSettings
from brwfit.search.space import Space


def unit_noise(count):
    """Observables of one family, each with a noise of 1."""
    return ObservableSet(tuple(ObservableRecord(name=f"y{i}", family="all", floor=1, typical=1) for i in range(count)))


class Formula(Model):
    """It adds standard normal noise to `mean(point)`, where each parameter runs from 0 to 1. It lists its `runs`."""

    def __init__(self, mean, names):
        super().__init__("formula", mean, dict.fromkeys(names, Range(0, 1)))
        self.runs = []

    def run(self, values, seed):
        self.runs.append((dict(values), seed))
        mean = self.grow(np.array([values[name] for name in self.ranges]))
        return None if mean is None else np.random.default_rng(seed).normal(mean)


class Numbers(Observer):
    """It reads a `Formula`'s numbers with a bias, and has a rough form if it is given one."""

    own = ()
    rough = None

    def __init__(self, count, bias=0.0, rough=None):
        self.observables = unit_noise(count)
        self.bias = bias
        self.rough = rough

    def observe(self, grown, turn):
        return grown + self.bias

    def frame(self, grown):
        raise AssertionError("a row of numbers has no picture")


def searched(model, objective, pool, trials, *, seed=0, sampler="gauss-newton", stored=None, rough=None):
    """A search of the model that has run up to this many trials."""
    runner = Runner(Simulator(model, Numbers(len(objective.observables), rough=rough)), seed, pool)
    settings = SearchSettings(sampler=sampler, fresh_runs=40)
    search = ModelSearch(runner, Space.of(model.ranges, model.parameters), settings, objective, stored)
    while len(search.trials) < trials:
        search.next_batch(trials)
    return search
