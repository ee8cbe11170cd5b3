"""Removal of newborn nodes. A culled node leaves no record, so memory follows the nodes kept."""

import numpy as np

from brwfit.model.params import Culling
from brwfit.model.walk.tree import Tips


def cull(children: Tips, culling: Culling, rng: np.random.Generator) -> Tips:
    """Return the children that survive culling, in birth order."""
    kept = len(children)
    if culling.share:  # Rounding at random keeps the mean share exact in small generations.
        kept = int(kept * (1 - culling.share) + rng.random())
    kept = min(kept, culling.max_tips or kept)
    if kept == len(children):
        return children
    if culling.keep == "leaders":
        # The jitter breaks ties, as on the lattice, without favouring a direction or a birth rank.
        rank = -np.abs(children.position) + 1e-9 * rng.random(len(children))
    else:
        rank = rng.random(len(children))
    return children[np.sort(np.argpartition(rank, kept)[:kept])]
