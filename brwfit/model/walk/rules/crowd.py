"""Rules that respond to the nodes nearby, whoever they are."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.walk import directions
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.spatial.clusters import cluster_labels

AVOID_GAIN = 2.0  # The slope of the turn's strength against the difference in crowding between left and right.


def density(now: Generation, choice: Choice) -> Array:
    """Propose the direction of reinforcement × n × heading + a random unit vector; n counts nodes within a step."""
    pull = now.params.density_reinforcement * now.neighbours * now.tips.heading
    return directions.unit(pull[choice.tip] + directions.uniform(now.rng, choice.count))


def cluster(now: Generation, choice: Choice) -> Array:
    """Propose the random angle that the node's cluster shares, plus U(±cluster_variance)."""
    labels = cluster_labels(now.tips.position, now.params.cluster_radius.at(now.t))
    guides = now.rng.random(labels.max() + 1)[labels[choice.tip]]
    half_width = now.params.cluster_variance / 360
    return directions.from_turns(guides + now.rng.uniform(-half_width, half_width, choice.count))


def avoid(now: Generation, choice: Choice) -> Array:
    """Propose a right angle to the emptier side, with a length that rises from 0 to 1 as the sides differ."""
    assert now.sensed is not None
    return (-1j * np.tanh(AVOID_GAIN * now.sensed.left) * now.tips.heading)[choice.tip]


def nutrient(now: Generation, choice: Choice) -> Array:
    """Propose the direction up the nutrient's gradient, with a length that rises from 0 to 1 with its slope."""
    return now.nutrient.uphill[choice.tip] if now.nutrient else np.zeros(choice.count, np.complex128)
