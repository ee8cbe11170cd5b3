"""The events of a tree that forks at every step. They are statistics of the headings that its nodes chose.

Each of the paper's rules leaves its own mark on single choices, and a tree of ten generations holds a thousand of them.
A tolerance is about the difference between two such trees.
"""

import math

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.observables.declare import DEGREES, observable
from brwfit.observables.scales import log
from brwfit.observables.tree.estimators import TreeSample, mean

CHOICES = "choices"
_TURN_QUANTILES = (0.1, 0.5, 0.8, 0.95, 0.99)
_CROWDS = (3, 6, 12, 24)  # The numbers of neighbours at which one class ends and the next begins.
_FIRST_GENERATIONS = (1, 2, 3, 4)
_HARMONICS = (3, 4, 6)
_CLUSTER_RADII = (0.01, 0.03, 0.1, 0.3, 1.0)  # In steps.
_BORROWED = 2  # A class counts this many further forks with the value 0, so that an empty one has a mean.


def _class_mean(values: Array, members: Mask) -> float:
    return float(values[members].sum() / (members.sum() + _BORROWED))


@observable(CHOICES, DEGREES, on="tree", scale=log(0.5), noise=(0.03,))
def sibling_angle(tree: TreeSample) -> float:
    """Mean angle between two siblings' steps."""
    return mean(tree.forks.sibling_angle)


@observable(CHOICES, DEGREES, on="tree", size=5, scale=log(0.1), noise=(0.15, 0.07, 0.07, 0.07, 0.15))
def turn_quantiles(tree: TreeSample) -> Array:
    """The 10th, 50th, 80th, 95th and 99th percentiles of the turn from a node's heading to its children's mean."""
    turns = np.abs(np.angle(tree.forks.turn, deg=True))
    return np.quantile(turns, _TURN_QUANTILES) if len(turns) else np.full(len(_TURN_QUANTILES), math.nan)


@observable(CHOICES, on="tree", scale=log(0.001), noise=(0.07,))
def turn_versine(tree: TreeSample) -> float:
    """One less the mean cosine of that turn."""
    return 1 - mean(tree.forks.turn.real)


@observable(CHOICES, on="tree", size=5, noise=(0.25, 0.15, 0.1, 0.07, 0.07))
def turn_by_crowd(tree: TreeSample) -> list[float]:
    """Excess in the mean logarithm of the turn, with under 3, 6, 12, 24, and more nodes within a step."""
    sizes = np.log(np.abs(np.angle(tree.forks.turn, deg=True)) + 1)
    crowds, excess = np.digitize(tree.forks.crowd, _CROWDS), sizes - mean(sizes)
    return [_class_mean(excess, crowds == crowd) for crowd in range(len(_CROWDS) + 1)]


@observable(CHOICES, on="tree", scale=log(), noise=(0.2,))
def crowd_size(tree: TreeSample) -> float:
    """Geometric mean of the number of a generation's nodes within a step of one."""
    return math.exp(mean(np.log(tree.forks.crowd))) if len(tree.forks) else math.nan


@observable(CHOICES, on="tree", size=4, noise=(0.3, 0.25, 0.2, 0.15))
def early_turning(tree: TreeSample) -> list[float]:
    """Mean cosine of the turn in each of generations 1 to 4, less the usual one."""
    excess = tree.forks.turn.real - mean(tree.forks.turn.real)
    return [_class_mean(excess, tree.forks.generation == generation) for generation in _FIRST_GENERATIONS]


@observable(CHOICES, on="tree", size=3, noise=(0.03, 0.03, 0.03))
def heading_harmonics(tree: TreeSample) -> list[float]:
    """Mean cosine of 3, 4 and 6 times the chosen heading."""
    return [mean((tree.forks.chosen**order).real) for order in _HARMONICS]


@observable(CHOICES, on="tree", size=5, noise=(0.15, 0.1, 0.05, 0.03, 0.02))
def neighbour_agreement(tree: TreeSample) -> list[float]:
    """Correlation of what is new in neighbours' headings, when linked within 0.01, 0.03, 0.1, 0.3 or 1 step."""
    variance = mean(np.abs(tree.forks.innovation) ** 2)
    if not variance > 0:
        return [math.nan] * len(_CLUSTER_RADII)
    return [_class_mean(*tree.forks.agreement(radius)) / variance for radius in _CLUSTER_RADII]


@observable(CHOICES, on="tree", noise=(0.03,))
def outward_choice(tree: TreeSample) -> float:
    """Mean part of what is new in a heading that points away from the centre."""
    return mean((tree.forks.innovation * np.exp(-1j * np.angle(tree.forks.offset))).real)
