"""These are the bases of every typed result. summary.json holds a result's fields under the same names."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from brwfit.common.rounding import rounded

__all__ = ["Interval", "Result", "Row", "Section", "rounded"]

Interval = tuple[float, float]
Row = dict[str, Any]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)

    def replace(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


class Section(Result):
    """A section is the result of an analysis. A report shows it with the template of the analysis's name.

    It `outlives_fit` if it depends on the targets alone, and so still holds when the search is extended.
    """

    outlives_fit: ClassVar[bool] = True

    @abstractmethod
    def method_text(self, model: str) -> str:
        """Say how it was obtained, for the report's methods."""

    def rows(self) -> Iterator[Row]:
        """Yield the rows of its own tidy table, if it has one."""
        yield from ()
