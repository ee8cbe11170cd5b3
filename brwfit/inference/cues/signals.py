"""The cues. Each is a function from a colony's `Steps` to an array with a row for each step, and so is a user's own.

A complex number is a *pull*: it points to the cue, and its size is the cue's strength. Turning is regressed on its
part to the tip's left, and the other behaviours on its part straight ahead. A real number is a *level*. Several
columns are alternatives, such as reaches, of which the best is tested with an allowance for the choice.
"""

from collections.abc import Callable

import numpy as np

from brwfit.common.arrays import Array
from brwfit.observables.tree.steps import Steps
from brwfit.observables.tree.surroundings import BEARINGS, RING_EDGES

Cue = Callable[[Steps], Array]

REACHES = RING_EDGES[1:-2]  # In chords. At its reach, trail counts 1/e as much as at the tip.
ANGLES = np.arange(0, 180, 5)  # Of `direction`, in degrees anticlockwise from the right. A sign gives the other half.
_VIEWS = (np.ones(len(BEARINGS)), np.cos(BEARINGS) > 0)  # All round, and ahead.
_MOST_REACHES = 2.5
_FAINT = 0.1  # Chords of trail, below which even a tip that heeds only its direction is taken to sense less.


def trail(steps: Steps) -> Array:
    """Older trail of any other branch."""
    return pulls(steps, steps.surroundings.trail)


def kin(steps: Steps) -> Array:
    """Older trail of the tip's mother, sisters and daughters."""
    return pulls(steps, steps.surroundings.kin)


def trail_amount(steps: Steps) -> Array:
    """The amount of older trail, on whichever side."""
    return amounts(steps.surroundings.trail)


def kin_amount(steps: Steps) -> Array:
    """The amount of older trail of kin, on whichever side."""
    return amounts(steps.surroundings.kin)


def outward(steps: Steps) -> Array:
    """Away from the inoculum."""
    return steps.outward


def direction(steps: Steps) -> Array:
    """One direction of the image, for each of `ANGLES`."""
    return np.tile(np.exp(1j * np.radians(ANGLES)), (len(steps), 1))


def chirality(steps: Steps) -> Array:
    """Always to the tip's left."""
    return 1j * steps.heading


def age(steps: Steps) -> Array:
    """The time since the branch started."""
    return steps.age


def pulls(steps: Steps, board: Array) -> Array:
    """Return the pull of a board's trail at each of `REACHES`, for each way in which a tip might sense it.

    It may look all round or ahead. It may add the trail up, heed only where most of it lies, or only the nearest.
    """
    forms = []
    for view in _VIEWS:
        rings = board @ (view * np.cos(BEARINGS)) + 1j * (board @ (view * np.sin(BEARINGS)))
        lengths: Array = board @ view
        summed = rings @ _weights(board)
        is_nearest = np.cumsum(lengths, axis=1) <= lengths * (1 + 1e-6)
        nearest = (is_nearest * rings / np.maximum(lengths, 1e-9)) @ _weights(board)
        forms += [summed, summed / (np.abs(summed) + _FAINT), nearest]
    return np.hstack(forms) * steps.heading[:, None]


def amounts(board: Array) -> Array:
    """Return the logarithm of one more than the chords of trail at each of `REACHES`, all round and ahead."""
    return np.hstack([np.log1p(board @ view @ _weights(board)) for view in _VIEWS])


def _weights(board: Array) -> Array:
    """Return the Gaussian weight of each ring at each reach. It ends, lest a short reach mean far trail."""
    edges = np.append(0, RING_EDGES[: board.shape[1]])
    distances = (edges[1:] + edges[:-1])[:, None] / 2 / REACHES
    return np.exp(-(distances**2)) * (distances < _MOST_REACHES)


_SHARED = {"outward": outward, "direction": direction}
OF_TURNING = {"trail": trail, "kin": kin, **_SHARED, "chirality": chirality}
OF_OTHERS = {"trail": trail_amount, "kin": kin_amount, **_SHARED}
OF_TRAIL = ("trail", "kin")
HISTORY = ("age", "mother")  # These lie in the branch's past, and not round its tip.
