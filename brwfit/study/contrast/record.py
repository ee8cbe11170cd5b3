"""A contrast keeps its measured conditions in contrast.json, and works out all its results from that."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from brwfit.common.settings import Settings
from brwfit.data.observations import doubts_of, with_warnings_of
from brwfit.data.specimen import Identity
from brwfit.inference.contrast.comparison import compare_groups, condition_warnings
from brwfit.inference.contrast.groups import Group, Groups
from brwfit.inference.contrast.results import FORMAT_VERSION, ContrastSummary
from brwfit.inference.cues.results import CueChange
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION

# This version kept the search's placeholders among a colony's numbers, and gave intervals of any width.
FIRST_FORMAT = 1


class ContrastRequest(Settings):
    """A request holds all that decides the comparison of shapes. A folder goes on only with the same.

    Attributes
    ----------
    conditions : list of (str, list of dict)
        Each one's name and the identities of its sources.
    settings : dict
    own_observables : dict of str
        The checksum of each of the user's observables.
    batches : list of dict of str
        Each condition's batches, by specimen. They bear on no fit, so a folder can go on with others.
    """

    conditions: list[tuple[str, list[Identity]]]
    settings: dict[str, Any]
    own_observables: dict[str, str]
    batches: list[dict[str, str]] = Field(default_factory=list)

    def difference(self, other: "ContrastRequest") -> str | None:
        """Say what this request has that the other does not, or return None if they agree."""
        names = [name for name, _ in self.conditions]
        if names != [name for name, _ in other.conditions]:
            return f"of other conditions ({', '.join(names):.200})"
        for (name, old), (_, new) in zip(self.conditions, other.conditions, strict=True):
            if _contents(old) != _contents(new):
                return f"in which {name!r} has other images, or other options for them"
        for name, value in self.settings.items():
            if value != other.settings.get(name):
                return f"with {name} = {value}, not {other.settings.get(name)}"
        return "with other observables of your own" if self.own_observables != other.own_observables else None


class ContrastRecord(Settings):
    """This is the content of contrast.json. The first condition is the reference.

    `units` are those of length and time, and `end_time` is where series are cut. `cues` are compared when the
    colonies are measured, since that needs their frames.
    """

    format_version: int = FORMAT_VERSION
    observables_version: int = OBSERVABLES_VERSION
    versions: dict[str, str]
    request: ContrastRequest
    observables: tuple[ObservableRecord, ...]
    conditions: tuple[Group, ...]
    units: tuple[str, str] | None = None
    end_time: float | None = None
    warnings: tuple[str, ...] = ()
    cues: dict[str, list[CueChange]] | None = None

    @property
    def seed(self) -> int:
        return self.request.settings["seed"]

    @property
    def weights(self) -> dict[str, float]:
        return self.request.settings["observables"]

    @property
    def groups(self) -> Groups:
        as_released = self.format_version == FIRST_FORMAT
        return Groups(self.conditions, self.observables, self.weights, self.seed, self.units, as_released)

    def compared(self) -> ContrastSummary:
        """Compare each condition with the reference, from the measurements alone."""
        summary = compare_groups(self.groups).replace(format_version=self.format_version)
        if cues := self.cues:
            contrasts = {name: found.replace(cues=cues[name]) for name, found in summary.contrasts.items()}
            summary = summary.replace(contrasts=contrasts)
        doubts = [doubt for condition in self.conditions for doubt in doubts_of(condition.colonies, condition.name)]
        return summary.replace(warnings=self.every_warning(summary), doubtful=bool(doubts), doubts=doubts)

    def every_warning(self, summary: ContrastSummary) -> list[str]:
        """Return the warnings about the conditions, and then those about single colonies."""
        colonies = (colony for condition in self.conditions for colony in condition.colonies)
        return with_warnings_of(colonies, [*condition_warnings(summary), *self.warnings, *summary.warnings])


def _contents(sources: Sequence[Identity]) -> list[tuple[Any, Any]]:
    return [(source["sha256"], source["digitize"]) for source in sources]
