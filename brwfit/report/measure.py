"""A compared number is shown in plain words and in a convenient unit."""

from dataclasses import dataclass

from brwfit.assays.shape.sizes import SIZE_FAMILY
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.sizes import size_columns
from brwfit.report.numbers import span_text

_SIZES = {column.source: column for in_mm in (True, False) for column in size_columns(in_mm)}
_UNITS = {"count": "", "radii": "colony radii", "degrees": "°", "share of area": ""}


@dataclass(frozen=True)
class Measure:
    """This is one compared number as a reader meets it. `factor` takes its natural units to `unit`."""

    label: str
    words: str
    unit: str
    factor: float
    definition: str

    @classmethod
    def of(cls, label: str, record: ObservableRecord) -> "Measure":
        if record.family == SIZE_FAMILY:
            size = _SIZES[label]
            unit, factor = ("%", 100.0) if label == "share_of_dish" else (size.unit, size.factor)
            return cls(label, size.label, unit, factor, record.definition)
        return cls(label, record.title_of(label), _UNITS.get(record.unit, record.unit), 1.0, record.definition)

    @property
    def heading(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words

    def text(self, value: float | None, with_unit: bool = False) -> str:
        """Write a value that is in natural units."""
        if value is None:
            return "none"
        return span_text([value * self.factor], self.unit if with_unit else "").replace("-", "−")
