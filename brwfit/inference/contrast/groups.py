"""These records are what a contrast is given: the measured colonies of each condition."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brwfit.assays.shape.sizes import SIZE_FAMILY
from brwfit.common.arrays import Array
from brwfit.common.settings import Settings
from brwfit.data.observations import Observation
from brwfit.observables.sets import ObservableRecord, ObservableSet


class Group(Settings):
    """A group holds the replicates of one condition. `is_excerpt` says that they are only some rows of a table."""

    name: str
    colonies: tuple[Observation, ...]
    is_excerpt: bool = False

    def __len__(self) -> int:
        return len(self.colonies)

    def comparable(self, observables: ObservableSet) -> Array:
        """Return an array of shape (colonies, numbers), with NaN for what a colony does not have."""
        return observables.comparable(np.array([colony.measured(observables.labels) for colony in self.colonies]))


@dataclass(frozen=True)
class Groups:
    """This holds the conditions, and says how they are to be compared.

    Attributes
    ----------
    conditions : tuple of Group
        The first is the reference.
    observables : tuple of ObservableRecord
    weights : dict of float
        The user's weights, by observable or family.
    seed : int
    units : (str, str) or None
        Those of length and time, if the colonies are timed.
    as_released : bool
        Whether to compare as release 0.2.0 did: each condition by itself, with intervals of any width.
    """

    conditions: tuple[Group, ...]
    observables: tuple[ObservableRecord, ...]
    weights: Mapping[str, float]
    seed: int
    units: tuple[str, str] | None = None
    as_released: bool = False

    @property
    def sizes_are_in_pixels(self) -> bool:
        """Return whether sizes are compared in pixels, because the images share a scale that is not known."""
        return any(record.unit == "px" and record.family == SIZE_FAMILY for record in self.observables)

    def weights_of(self, observables: ObservableSet) -> Array:
        """Return each number's weight: the product of those that the user gave its observable and its family."""
        named = ({owner.name, owner.family} for owner in observables.owners)
        return np.array([math.prod(self.weights.get(name, 1.0) for name in names) for names in named])

    def shared_by(self, *conditions: Group) -> ObservableSet:
        """Return the observables that were looked for in every colony of these conditions."""
        sought = [colony.fitted for condition in conditions for colony in condition.colonies]
        kept = (record for record in self.observables if all(record.labels[0] in labels for labels in sought))
        return ObservableSet(tuple(kept))
