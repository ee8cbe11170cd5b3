"""What a report says depends on the kind of target. Each assay has a `Presentation`, and a folder of templates."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    """A finding is one line of a table. `interval` is a 90% interval, or empty."""

    title: str
    value: str
    interval: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Presentation(ABC):
    """A presentation gives the words and figures that depend on the study's assay.

    Attributes
    ----------
    enough_replicates : int
        With fewer colonies, the report advises more.
    """

    folder: StudyFolder
    enough_replicates: ClassVar[int]

    @abstractmethod
    def given(self, colonies: str) -> str:
        """Say what was recorded of these `colonies`."""

    @abstractmethod
    def not_learned(self, model: ModelResult) -> list[str]:
        """Say what such a record cannot show."""

    @abstractmethod
    def advice(self, model: ModelResult) -> list[str]:
        """Say what to record next, the most useful first."""

    @abstractmethod
    def measurement(self, weights: str) -> str:
        """Say for the methods how colonies were measured. `weights` lists the user's own, if there are any."""

    @abstractmethod
    def noise(self) -> str:
        """Say by what the built-in observables were divided."""

    @abstractmethod
    def score(self) -> str:
        """Name what the search minimised."""

    def measured(self) -> list[Finding]:
        """Return what was measured with no model."""
        return []

    def figures(self, colonies: Mapping[str, FittedColonies]) -> "dict[str, Figure]":
        """Draw its own charts, by the names of their files."""
        return {}

    def page_values(self, summary: Summary) -> dict[str, Any]:
        """Return what its templates need."""
        return {}

    def terminal_table(self, model: ModelResult) -> tuple[list[tuple[str, ...]], str]:
        """Return the rows of its main table, and a paragraph to go under them. Either may be empty."""
        return [], ""
