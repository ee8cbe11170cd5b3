"""A search sees the parameters that it varies as a unit cube."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.rounding import rounded
from brwfit.model.ranges import Parameter, Range

_SIGNIFICANT_FIGURES = 5  # A trial's values are rounded to these, so that they read well and survive a text file.
_SMALLEST_LOGGED = 1e-300


@dataclass(frozen=True)
class Space:
    """A parameter is free within a range, one of a few choices, fixed, or else at its default.

    `relative` has the default of each parameter of which only the ratio to the others matters. `start` is where
    a search begins, if it was settled with the ranges; otherwise the model says.
    """

    ranges: dict[str, Range]
    choices: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]
    relative: dict[str, Any] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, entries: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> "Space":
        """Make a space from entries, each of which is a `Range`, a tuple of choices, or a value to fix."""
        ranges = {
            name: replace(entry, integer=parameters[name].integer)
            for name, entry in entries.items()
            if isinstance(entry, Range)
        }
        choices = {name: entry for name, entry in entries.items() if isinstance(entry, tuple)}
        fixed = {name: entry for name, entry in entries.items() if name not in ranges and name not in choices}
        relative = {name: parameter.default for name, parameter in parameters.items() if parameter.relative}
        return cls(ranges, choices, fixed, relative)

    @property
    def names(self) -> list[str]:
        """Return the free parameters, in the order of the cube's axes."""
        return [*self.ranges, *self.choices]

    def samples(self) -> list[dict[str, Any]]:
        """Return complete values at the middle of the cube, at two opposite corners, and with each choice."""
        middle, *corners = (self.values(np.full(len(self.names), share)) for share in (0.5, 0, 1))
        chosen = [middle | {name: choice} for name, choices in self.choices.items() for choice in choices]
        return [self.complete(values) for values in (middle, *corners, *chosen)]

    def holding(self, fixed: Mapping[str, Any]) -> "Space":
        """Return the same space with these parameters fixed."""
        ranges = {name: entry for name, entry in self.ranges.items() if name not in fixed}
        choices = {name: entry for name, entry in self.choices.items() if name not in fixed}
        return replace(self, ranges=ranges, choices=choices, fixed={**self.fixed, **fixed})

    def freeing(self, entries: Mapping[str, Range | tuple[Any, ...]]) -> "Space":
        """Return the same space with these parameters free, each in a range or among choices."""
        ranges = {name: entry for name, entry in entries.items() if isinstance(entry, Range)}
        choices = {name: entry for name, entry in entries.items() if isinstance(entry, tuple)}
        fixed = {name: value for name, value in self.fixed.items() if name not in entries}
        return replace(self, ranges=self.ranges | ranges, choices=self.choices | choices, fixed=fixed)

    def values(self, point: Array) -> dict[str, Any]:
        """Return the free parameters at a point of the cube."""
        return {name: self._value(name, share) for name, share in zip(self.names, point.tolist(), strict=True)}

    def point(self, values: Mapping[str, Any]) -> Array:
        """Invert `values`. A parameter that is not given is put at the middle of its range."""
        shares = [self._share(name, values[name]) if name in values else 0.5 for name in self.names]
        return np.clip(shares, 0, 1)

    def complete(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the model is given: the free values and the fixed ones."""
        return {**self.fixed, **self.with_shares(values)}

    def with_shares(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Scale the free relative parameters to add up to 1, unless a fixed one pins their scale."""
        free = [name for name in values if name in self.relative]
        if self._is_pinned(free) or not any(values[name] for name in free):
            return dict(values)
        shares = self.shares(values)
        return {**values, **{name: rounded(shares[name], _SIGNIFICANT_FIGURES) for name in free}}

    def shares(self, values: Mapping[str, Any]) -> dict[str, float]:
        """Return each relative parameter's share of their sum. One that is not given is fixed, or at its default."""
        given = {name: value for name, value in values.items() if name in self.relative}
        others = {name: self.fixed.get(name, default) for name, default in self.relative.items() if name not in given}
        weights = given | others
        total = sum(weights.values()) or 1.0
        return {name: weights[name] / total for name in self.relative}

    def on_share_axes(self, points: Array) -> Array:
        """Return points of the cube with shares on the axes of the relative parameters, if only their ratios matter."""
        names = [name for name in self.ranges if name in self.relative]
        if len(names) < 2 or self._is_pinned(names):
            return points
        axes = [self.names.index(name) for name in names]
        low, high = np.transpose([_ends(self.ranges[name]) for name in names])
        weights = low + points[:, axes] * (high - low)
        np.exp(weights, out=weights, where=[self.ranges[name].log for name in names])
        moved = points.copy()
        moved[:, axes] = weights / np.maximum(weights.sum(axis=1, keepdims=True), _SMALLEST_LOGGED)
        return moved

    def _is_pinned(self, free: Collection[str]) -> bool:
        """Return whether a relative parameter other than these has a value, and so sets their scale."""
        return any(self.fixed.get(name, default) for name, default in self.relative.items() if name not in free)

    @cached_property
    def _scales(self) -> dict[str, tuple[float, float, int]]:
        """Return each range's ends as it is searched, and its significant figures. Every trial needs them."""
        return {name: (*_ends(span), _figures(span)) for name, span in self.ranges.items()}

    def _value(self, name: str, share: float) -> Any:
        if name in self.choices:
            choices = self.choices[name]
            return choices[min(int(share * len(choices)), len(choices) - 1)]
        span = self.ranges[name]
        low, high, figures = self._scales[name]
        value = low + share * (high - low)
        value = math.exp(value) if span.log else value
        value = min(max(rounded(value, figures), span.low), span.high)
        return round(value) if span.integer else float(value)

    def _share(self, name: str, value: Any) -> float:
        if name in self.choices:
            return (self.choices[name].index(value) + 0.5) / len(self.choices[name])
        span = self.ranges[name]
        low, high = _ends(span)
        position = math.log(max(value, _SMALLEST_LOGGED)) if span.log else value
        return (position - low) / (high - low)


def _ends(span: Range) -> tuple[float, float]:
    """Return a range's ends on the scale that is searched. Half a unit more gives each whole number its full share."""
    half = 0.5 if span.integer else 0
    low, high = span.low - half, span.high + half
    return (math.log(low), math.log(high)) if span.log else (low, high)


def _figures(span: Range) -> int:
    """Return the significant figures to keep. A range that is narrow for its size, as 1000 to 1001, needs more."""
    narrowness = max(abs(span.low), abs(span.high)) / (span.high - span.low)
    return _SIGNIFICANT_FIGURES + max(0, int(math.log10(narrowness)) - 1)
