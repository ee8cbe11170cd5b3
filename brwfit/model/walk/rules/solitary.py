"""Rules that need no knowledge of other nodes."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.walk import directions
from brwfit.model.walk.generation import Choice, Generation

_AXES = np.array([1, 1j, -1, -1j])


def random(now: Generation, choice: Choice) -> Array:
    """Propose a uniformly random direction."""
    return directions.uniform(now.rng, choice.count)


def lattice(now: Generation, choice: Choice) -> Array:
    """Propose one of the four axis directions."""
    return _AXES[now.rng.integers(4, size=choice.count)]


def bias(now: Generation, choice: Choice) -> Array:
    """Propose one of the bias angles plus U(±bias_variance), unless the rule lapses."""
    angles = directions.from_turns(np.array(now.params.bias_angles) / 360)
    picked = angles[now.rng.integers(len(angles), size=choice.count)]
    return _with_noise(now, picked, now.params.bias_variance)


def parent(now: Generation, choice: Choice) -> Array:
    """Propose the node's own heading plus U(±parent_variance), unless it lapses. A lone root follows the bias."""
    founders = now.params.founders
    if now.t == 0 and founders.count == 1 and founders.radius == 0:
        return bias(now, choice)
    return _with_noise(now, now.tips.heading[choice.tip], now.params.parent_variance)


def outward(now: Generation, choice: Choice) -> Array:
    """Propose the direction away from the centre of the tip's own inoculum, or 0 at that centre itself."""
    offsets = now.tips.position
    if now.params.dish.inocula:
        offsets = offsets - np.array(now.params.dish.centres)[now.tips.founder // now.params.founders.count]
    return directions.unit(offsets[choice.tip])


def fixed_direction(now: Generation, choice: Choice) -> Array:
    """Propose the fixed direction. With `per_length` its pull is in proportion to the step, as chirality is."""
    direction = np.exp(1j * np.radians(now.params.fixed_direction))
    return direction * now.length_share[choice.tip] if now.params.per_length else np.full(choice.count, direction)


def _with_noise(now: Generation, headings: Array, half_width: float) -> Array:
    """Turn each heading by U(±half_width) degrees. With `lapse_chance`, turn it by any angle instead."""
    lapse = now.params.lapse_chance
    if not half_width and not lapse:
        return headings
    widths = np.where(now.rng.random(len(headings)) < lapse, 1, half_width / 180)
    return headings * directions.from_turns((now.rng.random(len(headings)) - 0.5) * widths)
