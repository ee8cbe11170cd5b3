"""The readings from which the intervals are made: of the fit's runs, of traced runs, and of resampled branches."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from brwfit.assays.growth.observers import final_frame, recorded, timed_tree, tree_of
from brwfit.assays.observer import Observer
from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.recording import Recording
from brwfit.model.interface import Grown
from brwfit.model.lineage import Lineage
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.estimators import TreeSample
from brwfit.observables.tree.rules import GROWTH_RULES, growth_rules
from brwfit.observables.tree.settings import GrowthSettings, node_times

_RESAMPLES = 100
_HEAD_START = 1e-3  # Share of a step. It decides which arm is the earlier, and moves no other reading.
_OF_NODES = ("lineage", "settings", "branch_of_node", "successor")  # The other fields of `Branches` are by branch.


@dataclass(frozen=True)
class Readings:
    """The readings of one rule other than the targets' own, in natural units and with NaN where it is lacking.

    Attributes
    ----------
    fresh : ndarray of shape (runs,)
        The rule in the trees of the fit's runs that grew.
    traced : ndarray of shape (runs, 3)
        What `RuleObserver` gives for the first of those runs. It has no runs where the targets are lineages.
    resampled : ndarray of shape (colonies, resamples)
        The rule in resamples of the targets' branches. It has no colonies where those are enough to give a spread.
    """

    fresh: Array
    traced: Array
    resampled: Array


@dataclass(frozen=True, eq=False)
class RuleObserver(Observer):
    """This observer reads each growth rule of a run in three ways, of which the last two need `recordings`.

    The first is from its own tree, in which the two arms of a split start together, so the straighter goes on as the
    mother. The second is from that tree with the faster arm going on, as it does in a lineage whose nodes are evenly
    spaced. Frames cannot tell which of the two a lineage would show. The third is from its traced frames.
    """

    settings: GrowthSettings
    recordings: tuple[Recording, ...] = ()
    traced_settings: GrowthSettings | None = None
    observables = ObservableSet(tuple(ObservableRecord(name=name, family="rules", size=3) for name in GROWTH_RULES))
    own = ()

    def frame(self, grown: Grown) -> Mask:
        return final_frame(timed_tree(grown), 0)

    def observe(self, grown: Grown, turn: int = 0) -> Array:
        tree = timed_tree(grown)
        readings = [growth_rules(tree, self.settings)]
        if self.recordings:
            traced = tree_of(recorded(tree, self.recordings[turn % len(self.recordings)]))
            readings += [
                growth_rules(faster_arm_first(tree), self.settings),
                growth_rules(traced, self.traced_settings),
            ]
        table = np.full((len(GROWTH_RULES), 3), np.nan)
        table[:, : len(readings)] = np.transpose([list(reading.values()) for reading in readings])
        return table.ravel()


def faster_arm_first(tree: Lineage) -> Lineage:
    """Date each node a trifle earlier, and the more so the longer its step was."""
    time, lengths = node_times(tree), tree.edge_lengths
    steps = time - time[tree.parent]
    # Rounded, so that two arms either tie or differ by more than the tolerance of times, which grows with the clock.
    shares = np.round(lengths / (lengths.max() or 1), 2)
    return replace(tree, time=time - _HEAD_START * steps * shares)


def resampled_rules(tree: Lineage, settings: GrowthSettings) -> Mapping[str, list[float]]:
    """Read the rules of branching from bootstrap resamples of a tree's branches. Sizes and bends are left out."""
    branches, rng = branches_of(tree, settings), np.random.default_rng(0)
    samples = [TreeSample(_resampled(branches, rng)) for _ in range(_RESAMPLES)]
    rules = [rule for rule in GROWTH_RULES.values() if rule.family == "rules"]
    return {rule.name: [float(rule.measure(sample)) for sample in samples] for rule in rules}


def _resampled(branches: Branches, rng: np.random.Generator) -> Branches:
    rows = rng.integers(len(branches), size=len(branches))
    names = [field.name for field in fields(branches) if field.name not in _OF_NODES]
    return replace(branches, **{name: getattr(branches, name)[rows] for name in names})
