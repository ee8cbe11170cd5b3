"""A screen fits all its conditions at once, with their batches, and sets aside any colony that is plainly a mishap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.inference.contrast.groups import Group, Groups
from brwfit.inference.contrast.linear_model import fit_linear
from brwfit.inference.contrast.moderation import Moderated, moderate, simes_p
from brwfit.inference.contrast.statistics import FEWEST_REPLICATES, Shift, pooled_shift
from brwfit.io.tables.naming import name_key
from brwfit.observables.sets import ObservableSet

_MUCH_MORE = 4  # A variance is much larger than another from this ratio on, which is twice the standard deviation.
_LOAD_OF_ONE_COLONY = 0.75  # One colony has the load 1 in a difference, and two have about 0.5.


def without_outliers(values: Array, conditions: Array, batches: Array, floor: Array) -> tuple[Moderated, Mask]:
    """Fit and moderate all colonies but the outliers, which are marked in the second result.

    A colony is an outlier if its condition varies much more than usual in most numbers, and much less without it.
    """
    whole = moderate(fit_linear(values, conditions, batches), floor)
    is_outlier = np.zeros(len(values), bool)
    is_suspect = (whole.inflation > _MUCH_MORE) & (np.bincount(conditions) > FEWEST_REPLICATES)
    if not is_suspect.any():
        return whole, is_outlier

    def without(is_left_out: Mask) -> Moderated:
        return moderate(fit_linear(np.where(is_left_out[:, None], np.nan, values), conditions, batches), floor)

    is_outlier[[_farthest(whole, condition) for condition in np.flatnonzero(is_suspect).tolist()]] = True
    is_outlier &= (whole.inflation > _MUCH_MORE * without(is_outlier).inflation)[conditions]
    return without(is_outlier), is_outlier


def _farthest(found: Moderated, condition: int) -> int:
    """Return the row of the condition's colony that lies farthest from its replicates in most numbers."""
    rows = np.flatnonzero(found.fit.conditions == condition)
    return int(rows[np.nanmedian(np.abs(found.fit.residuals[rows]) / found.deviations, axis=1).argmax()])


@dataclass(frozen=True)
class Screen:
    """This is the linear model of all the conditions. They go by their number in `groups`, and the reference is 0."""

    groups: Groups

    @cached_property
    def observables(self) -> ObservableSet:
        return ObservableSet(self.groups.observables)

    @cached_property
    def weights(self) -> Array:
        return self.groups.weights_of(self.observables)

    @cached_property
    def batches(self) -> Array:
        """Number each colony's batch. Names that differ only in spelling are one."""
        keys = [name_key(colony.batch or "") for group in self.groups.conditions for colony in group.colonies]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        return np.array([numbers[key] for key in keys])

    @cached_property
    def _fitted(self) -> tuple[Moderated, Mask]:
        groups = self.groups.conditions
        values = np.vstack([group.comparable(self.observables) for group in groups])
        conditions = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        return without_outliers(values, conditions, self.batches, np.nan_to_num(self.observables.floor))

    @property
    def moderated(self) -> Moderated:
        return self._fitted[0]

    def outliers(self, condition: int) -> list[str]:
        """Name the colonies of a condition that were set aside."""
        is_outlier = self._fitted[1][self.moderated.fit.conditions == condition]
        return [self.groups.conditions[condition].colonies[index].name for index in np.flatnonzero(is_outlier)]

    def kept(self, condition: int) -> Group:
        """Return a condition without its outliers."""
        group, is_outlier = self.groups.conditions[condition], self._fitted[1]
        marks = zip(group.colonies, is_outlier[self.moderated.fit.conditions == condition], strict=True)
        return group.model_copy(update={"colonies": tuple(colony for colony, is_out in marks if not is_out)})

    def p_value(self, condition: int) -> float | None:
        """Return the p-value of a difference in any number, or None if none can be tested."""
        return simes_p(self.moderated.p_values[condition], self.weights)

    def shift(self, condition: int, column: int, comparisons: int) -> Shift | None:
        """Return one number's shift from the reference. It is None where the batches leave it open."""
        found, place = self.moderated, (condition, column)
        if np.isnan(difference := float(found.fit.differences[place])):
            return None
        error, degrees_of_freedom = float(found.errors[place]), float(found.degrees_of_freedom[place])
        return pooled_shift(difference, error, float(found.deviations[column]), degrees_of_freedom, comparisons)

    def is_confounded(self, condition: int) -> bool:
        """Return whether no chain of shared batches links a condition to the reference."""
        return bool(np.isnan(self.moderated.fit.differences[condition]).all())

    def warnings(self, condition: int) -> list[str]:
        """Say what weakens a condition's test, or for the reference every test, with the remedy."""
        fit, inflation = self.moderated.fit, self.moderated.inflation[condition]
        lines = [
            f"{name} is far from its replicates in most observables, and is left out of the test; check its mask"
            for name in self.outliers(condition)
        ]
        if inflation > _MUCH_MORE:
            colonies = [colony for group in self.groups.conditions for colony in group.colonies]
            lines.append(
                f"the colonies vary {np.sqrt(inflation):.1f} times as much as those of other conditions, so only a "
                f"large difference can show; check {colonies[_farthest(self.moderated, condition)].name} first"
            )
        if self.is_confounded(condition):
            lines.append(
                "no batch links it to the reference, so its effect cannot be told from its batch's and is not "
                "tested; grow the reference in every batch"
            )
        elif len(self.groups.conditions[0]) > 1 and np.nanmin(fit.loads[condition, 0]) > _LOAD_OF_ONE_COLONY:
            lines.append(
                "within its batches it is compared with only one colony of the reference, whose oddities would pass "
                "for an effect; grow more of the reference in each batch"
            )
        return lines
