"""The overview is what a contrast shows first: its main conditions, by the few measures that tell them apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwfit.inference.contrast.groups import Group
from brwfit.inference.contrast.results import ContrastSummary
from brwfit.inference.results import Row, rounded
from brwfit.observables.sets import ObservableSet
from brwfit.report.contrast.measures import chance_text, measures_of, most_telling
from brwfit.report.measure import Measure
from brwfit.study.contrast.record import ContrastRecord

MOST_SHOWN = 10  # So many conditions, with the reference, fill a page of a journal.
_FEWEST_SHOWN = 4


@dataclass(frozen=True)
class Overview:
    record: ContrastRecord
    summary: ContrastSummary

    @cached_property
    def observables(self) -> ObservableSet:
        return ObservableSet(self.record.observables)

    @cached_property
    def every_measure(self) -> dict[str, Measure]:
        return measures_of(self.observables)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Give each condition's number in the record, by its name."""
        return {group.name: number for number, group in enumerate(self.record.conditions)}

    @cached_property
    def shown(self) -> list[Group]:
        """List a few conditions in the user's order. Of many, list the reference and the first in rank."""
        groups, summary = self.record.conditions, self.summary
        if len(groups) <= MOST_SHOWN:
            return list(groups)
        is_tested = any(found.is_hit is not None for found in summary.contrasts.values())
        count = min(max(len(summary.hits) + 1, _FEWEST_SHOWN), MOST_SHOWN) if is_tested else MOST_SHOWN
        return [self.group(name) for name in (summary.reference, *summary.ranked())[:count]]

    @cached_property
    def measures(self) -> list[Measure]:
        return [self.every_measure[label] for label in most_telling(self.summary, self.shown, self.observables)]

    @property
    def listed(self) -> list[Group]:
        """List all conditions, in the order of those that are `shown`."""
        if len(self.record.conditions) <= MOST_SHOWN:
            return self.shown
        return [self.group(name) for name in (self.summary.reference, *self.summary.ranked())]

    def group(self, name: str) -> Group:
        return self.record.conditions[self.numbers[name]]

    def mean(self, group: Group, measure: Measure) -> float | None:
        """Return the mean as the effects have it: on the compared scale, and without outliers."""
        outliers = self.summary.outliers_of(group.name)
        kept = [colony.numbers for colony in group.colonies if colony.name not in outliers]
        values = [numbers[measure.label] for numbers in kept if measure.label in numbers]
        if len(set(values)) < 2:  # A count of 0 must not come back from its logarithm as nearly 0.
            return values[0] if values else None
        scale = self.observables.owners[self.observables.labels.index(measure.label)].scale
        return float(scale.natural(scale.compared(values).mean()))

    def middle_colony(self, group: Group) -> int:
        """Return the index of the colony that is in the middle by the first measure, so that nobody picks the best."""
        values = [colony.numbers.get(self.measures[0].label, -np.inf) for colony in group.colonies]
        return int(np.argsort(values, kind="stable")[(len(values) - 1) // 2])

    def cells(self) -> list[list[str]]:
        """Return a table of the conditions' means as text, with its headings first."""
        has_tests = any(found.q_value is not None for found in self.summary.contrasts.values())
        chance = "q" if self.summary.is_screen or len(self.summary.contrasts) > 1 else "p"  # Of one test, q is p.
        table = [["condition", "colonies", *(each.heading for each in self.measures), *[chance] * has_tests]]
        for group in self.listed:
            q_value = getattr(self.summary.contrasts.get(group.name), "q_value", None)
            means = [measure.text(self.mean(group, measure)) for measure in self.measures]
            table.append([group.name, str(len(group)), *means, *[chance_text(q_value)] * has_tests])
        return table

    def mean_rows(self) -> Iterator[Row]:
        """Yield the same table in numbers."""
        for group in self.listed:
            found = self.summary.contrasts.get(group.name)
            row: Row = {"condition": group.name, "colonies": len(group), "q_value": found and found.q_value}
            yield row | {each.heading: _in_unit(self.mean(group, each), each) for each in self.measures}

    def colony_rows(self) -> Iterator[Row]:
        """Yield the figure's dots, with a row for each colony."""
        for group in self.shown:
            outliers, middle = self.summary.outliers_of(group.name), self.middle_colony(group)
            for index, colony in enumerate(group.colonies):
                row: Row = {"condition": group.name, "colony": colony.name, "batch": colony.batch}
                row |= {"synthetic": colony.synthetic, "doubtful": bool(colony.doubts)}
                row |= {"outlier": colony.name in outliers, "middle": index == middle}
                yield row | {each.heading: _in_unit(colony.numbers.get(each.label), each) for each in self.measures}


def _in_unit(value: float | None, measure: Measure) -> float | None:
    return None if value is None else rounded(value * measure.factor)
