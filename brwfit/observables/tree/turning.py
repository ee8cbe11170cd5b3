"""How branches bend between their splits, read as the turns between neighbouring chords of one length.

A worm-like chain's direction diffuses: over a length c, its variance grows by 2c / persistence length. A chord
averages the direction, so neighbouring turns are correlated, and that variance is theirs times 1 + 2 × correlation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model.lineage import Lineage
from brwfit.observables.tree import paths

SMOOTH_CORRELATION = 0.25  # Between neighbouring turns, where a chord spans many nodes.
HIGHEST_CORRELATION = 0.5  # That of turns which share no bend but with their neighbours.
# With so many edges in a chord, a chain that bends only at its nodes reads within 6% and 12% of a smooth one.
AMPLE_EDGES, FEWEST_EDGES = 3, 2
CHORDS_PER_STRETCH = 3  # The usual stretch holds this many, so that most stretches give a turn.
CHORDS_PER_PERSISTENCE = 4  # A longer chord cuts across the bends that it should measure.
_ROOM = 1 - 1e-6  # A chord is this much shorter, so that rounding does not lose the last of a stretch.


@dataclass(frozen=True, eq=False)
class Turning:
    """The turns along a tree's stretches. A stretch is the part of a branch from one split to the next.

    Attributes
    ----------
    chord : float
        The length of path that each chord spans.
    turns : ndarray
        Radians anticlockwise, in order along each stretch.
    nodes : ndarray
        For each turn, the first node of its stretch.
    correlation : float
        Between neighbouring turns.
    """

    chord: float
    turns: Array
    nodes: Array
    correlation: float = SMOOTH_CORRELATION

    @classmethod
    def of(cls, lineage: Lineage, successor: Array, wanted_chord: float) -> "Turning":
        """Read a tree whose `successor` is −1 where a stretch ends, with chords as near `wanted_chord` as suits it."""
        parent, edges = lineage.parent.astype(np.int64), lineage.edge_lengths
        if not edges.any():
            return cls(wanted_chord, np.empty(0), np.empty(0, int))
        stretch_of_node, first, _ = paths.label_branches(parent, successor)
        starts = np.where(parent[first] < 0, first, parent[first])

        def with_chord(chord: float) -> "Turning":
            return cls(_ROOM * chord, *paths.turns(lineage.positions, successor, starts, first, _ROOM * chord))

        stretch, spacing = _usual(np.bincount(stretch_of_node, edges)), _usual(edges)
        chord = min(max(wanted_chord, AMPLE_EDGES * spacing), stretch / CHORDS_PER_STRETCH)
        while chord >= _ROOM * FEWEST_EDGES * spacing:
            found = with_chord(chord)
            if not found.persistence_length < CHORDS_PER_PERSISTENCE * chord:
                return found
            chord /= 2
        # The nodes are too far apart for smooth chords. The chain may bend only at them, or all along.
        found = with_chord(min(spacing, stretch / 2))
        return replace(found, correlation=found._measured_correlation())

    @property
    def persistence_length(self) -> float:
        """That of the worm-like chain whose turns vary as much. NaN if there are too few, or they do not vary."""
        if len(self.turns) < 2:
            return math.nan
        concentration = abs(np.exp(1j * self.turns).mean())
        if not 0 < concentration < 1 - 1e-12:
            return math.nan
        variance = -2 * math.log(concentration)
        return 2 / (1 + 2 * self.correlation) * self.chord / variance

    @property
    def curvature(self) -> float:
        """The mean turn, in degrees per unit of length."""
        return math.degrees(self.turns.mean()) / self.chord if len(self.turns) else math.nan

    def _measured_correlation(self) -> float:
        """Measure the correlation of neighbouring turns, within the range that a worm-like chain can have."""
        are_neighbours = self.nodes[1:] == self.nodes[:-1]
        if not are_neighbours.any() or not self.turns.var():
            return 0.0
        deviations = self.turns - self.turns.mean()
        covariance = (deviations[1:] * deviations[:-1])[are_neighbours].mean()
        return float(np.clip(covariance / self.turns.var(), 0, HIGHEST_CORRELATION))


def _usual(lengths: Array) -> float:
    """Return the median weighted by length, so that half of the tree lies in longer pieces."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])
