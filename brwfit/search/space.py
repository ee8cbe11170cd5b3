"""The parameters that a search varies, as a unit cube."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.settings import nest
from brwfit.model.declare import Range
from brwfit.model.limits import TooManyNodes, expected_nodes
from brwfit.model.params import FIELDS, Params


def is_weight(name: str) -> bool:
    return name.startswith("weights.")


@dataclass(frozen=True)
class Space:
    """A parameter is free within a range, one of a few choices, fixed, or else at its default."""

    ranges: dict[str, Range]
    choices: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]

    @classmethod
    def of(cls, entries: Mapping[str, Any]) -> "Space":
        """Each entry is a `Range`, a tuple of choices, or a value to fix."""
        ranges = {name: entry for name, entry in entries.items() if isinstance(entry, Range)}
        choices = {name: entry for name, entry in entries.items() if isinstance(entry, tuple)}
        return cls(ranges, choices, {name: e for name, e in entries.items() if name not in ranges | choices})

    def check(self, max_nodes: int) -> None:
        """Refuse now what would otherwise fail in the middle of a search."""
        if not self.names:
            raise InputError("every parameter is fixed; free one, or use brwfit simulate")
        corners = [self.values(np.full(len(self.names), share)) for share in (0, 0.5, 1)]
        corners += [corners[1] | {name: choice} for name, choices in self.choices.items() for choice in choices]
        smallest = math.inf
        for params in [self.params(corner) for corner in corners]:
            with suppress(TooManyNodes):
                smallest = min(smallest, expected_nodes(params))
        if smallest > max_nodes:
            raise InputError(
                f"even the smallest colonies of this search have over max_nodes = {max_nodes:,} nodes; "
                "raise max_nodes in the study file, or use fewer generations"
            )

    @property
    def names(self) -> list[str]:
        return [*self.ranges, *self.choices]

    def holding(self, fixed: Mapping[str, Any]) -> "Space":
        """The same space with these parameters fixed."""
        ranges = {name: entry for name, entry in self.ranges.items() if name not in fixed}
        choices = {name: entry for name, entry in self.choices.items() if name not in fixed}
        return Space(ranges, choices, {**self.fixed, **fixed})

    def values(self, point: Array) -> dict[str, Any]:
        """The free parameters at a point of the cube, to five significant figures."""
        values: dict[str, Any] = {}
        for name, share in zip(self.names, point.tolist(), strict=True):
            if name in self.choices:
                values[name] = self.choices[name][
                    min(int(share * len(self.choices[name])), len(self.choices[name]) - 1)
                ]
                continue
            span, (low, high) = self.ranges[name], self._ends(name)
            value = low + share * (high - low)
            value = min(max(float(f"{math.exp(value) if span.log else value:.5g}"), span.low), span.high)
            values[name] = round(value) if is_whole(name) else float(value)
        return values

    def point(self, values: Mapping[str, Any]) -> Array:
        """The inverse of `values`; the middle of the range for a parameter that is not given."""
        point = np.full(len(self.names), 0.5)
        for axis, name in enumerate(self.names):
            if name in values and name in self.choices:
                point[axis] = (self.choices[name].index(values[name]) + 0.5) / len(self.choices[name])
            elif name in values:
                value, (low, high) = values[name], self._ends(name)
                point[axis] = ((math.log(max(value, 1e-300)) if self.ranges[name].log else value) - low) / (high - low)
        return point.clip(0, 1)

    def params(self, values: Mapping[str, Any]) -> Params:
        return Params.from_dict(nest({**self.fixed, **self.with_shares(values)}))

    def with_shares(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Only the weights' ratios matter, so where no weight is pinned they become shares of 1."""
        held = (self.fixed.get(name, FIELDS[name].default) for name in FIELDS if is_weight(name) and name not in values)
        total = sum(value for name, value in values.items() if is_weight(name))
        if any(held) or not total:
            return dict(values)
        return {name: float(f"{value / total:.5g}") if is_weight(name) else value for name, value in values.items()}

    def _ends(self, name: str) -> tuple[float, float]:
        span, half = self.ranges[name], 0.5 * is_whole(name)  # Each whole number gets its full share.
        low, high = span.low - half, span.high + half
        return (math.log(low), math.log(high)) if span.log else (low, high)


def is_whole(name: str) -> bool:
    return FIELDS[name].annotation is int
