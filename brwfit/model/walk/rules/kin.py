"""Rules that depend on kinship beyond the parent."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.jit import kernel
from brwfit.model.walk import directions
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.spatial.neighbours import offsets_within

# An offset under this many steps counts as 0. Real offsets are larger, and it exceeds the rounding of a prefix sum.
NO_OFFSET = 1e-6


def lean(now: Generation, choice: Choice) -> Array:
    """Propose the node's heading, turned by lean_angle to the side that holds more of its second cousins."""
    tips, great_grandparent = now.tips, now.ancestors(3)
    order = np.argsort(great_grandparent, kind="stable")
    surplus = _left_surplus(tips.position, tips.heading, now.ancestors(2), great_grandparent, order)
    turn = directions.from_turns(np.sign(surplus) * now.params.kin.lean_angle / 360)
    return (tips.heading * turn)[choice.tip]


def kin(now: Generation, choice: Choice) -> Array:
    """Propose the direction of adhesion × Σ(offsets to close kin) − Σ(offsets to others), within kin.radius."""
    rule, position = now.params.kin, now.tips.position
    _, first, clade = np.unique(now.ancestors(rule.degree), return_index=True, return_inverse=True)
    # Laid out far apart on a grid, each clade senses only itself.
    local = position - position[first][clade]
    spacing = 2 * (np.abs(local).max() + rule.radius)
    row, column = np.divmod(clade, int(np.sqrt(len(first))) + 1)
    to_kin = offsets_within(local + spacing * (column + 1j * row), rule.radius)
    pull = (1 + rule.adhesion) * to_kin - offsets_within(position, rule.radius)
    return directions.unit(np.where(np.abs(pull) < NO_OFFSET, 0, pull))[choice.tip]


@kernel
def _left_surplus(position: Array, heading: Array, grandparent: Array, clade: Array, order: Array) -> Array:
    """Count each tip's second cousins on its left, less those on its right."""
    surplus = np.zeros(order.size)
    start = 0
    while start < order.size:
        end = start
        while end < order.size and clade[order[end]] == clade[order[start]]:
            end += 1
        for i in order[start:end]:
            for j in order[start:end]:
                if grandparent[i] != grandparent[j]:
                    side = ((position[j] - position[i]) * heading[i].conjugate()).imag
                    surplus[i] += int(side > NO_OFFSET) - int(side < -NO_OFFSET)
        start = end
    return surplus
