"""An `Analysis` is the interface of all that is worked out from a finished fit.

To add an analysis, write a module with its `Analysis` and its `Section`, give `ModelResult` a field of its name, and
write the template of that name in report/templates/analyses.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from brwfit.assays.base import Assay
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.search.model_search import ModelSearch

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class FittedModel:
    """This holds all that an analysis is given of one model's fit.

    Attributes
    ----------
    search : ModelSearch
        It has the runner, the space, the objective and the trials.
    assay : Assay
    values : dict
        All that the model is given, whether fitted or fixed.
    fresh : ndarray of shape (runs, numbers)
        Its runs on fresh seeds.
    distance : float
        Their score.
    """

    search: ModelSearch
    assay: Assay
    values: dict[str, Any]
    fresh: Array
    distance: float

    @property
    def parameters(self) -> dict[str, Any]:
        """Return the values that were fitted."""
        return {name: self.values[name] for name in self.search.space.names}


@dataclass(frozen=True)
class Outcome(Generic[Found]):
    """This holds an analysis's `result`, and the text of any `files` that go beside the summary, by name."""

    result: Found
    files: dict[str, str] = field(default_factory=dict)


class Analysis(ABC, Generic[Found]):
    """An analysis answers one question about a fit. Its options are its fields.

    Attributes
    ----------
    name : str
        The field of `ModelResult` that holds its result.
    """

    name: ClassVar[str]

    def applies_to(self, assay: Assay) -> bool:
        """Return whether it can be run on a fit of this assay."""
        return True

    @abstractmethod
    def run(self, fit: FittedModel, progress: Progress) -> Outcome[Found]:
        """Answer the question for this fit."""
