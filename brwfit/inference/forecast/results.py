"""What summary.json holds of a forecast. Each list has an entry for each target."""

from statistics import median
from typing import Literal

from pydantic import Field

from brwfit.inference.results import Result


class Band(Result):
    """One target's forecast at each of `Forecast.times`, with its 90% band."""

    predicted: list[float]
    low: list[float]
    high: list[float]


class ForecastSize(Result):
    """A size of each target at the time of the forecast.

    `predicted` is the model's forecast, with a 90% band from `low` to `high`. `exponential` and `linear` carry on the
    growth of the last fitted interval, with no model. `observed` is empty past the end of the record.
    """

    observed: list[float]
    predicted: list[float]
    low: list[float]
    high: list[float]
    exponential: list[float]
    linear: list[float]
    over_time: list[Band] = Field(default_factory=list)

    @property
    def inside(self) -> int:
        """The number of targets whose observed size lies in its band."""
        return sum(low <= size <= high for low, size, high in zip(self.low, self.observed, self.high, strict=True))

    def error(self, method: str = "predicted") -> float:
        """Return the median over the targets of a forecast's relative error, with its sign."""
        pairs = zip(getattr(self, method), self.observed, strict=True)
        return median(forecast / observed - 1 for forecast, observed in pairs)


class ForecastMap(Result):
    """The maps of where each target will be. Their probabilities are in a file of their own.

    Attributes
    ----------
    square : list of float
        The side of a map's squares, in the targets' unit of length.
    brier, widening_brier : list of float
        The Brier score of the map, and of a steady widening of the outline. Lower is better. They are empty past the
        end of the record.
    """

    square: list[float]
    brier: list[float]
    widening_brier: list[float]


class Forecast(Result):
    """The total length and the number of tips at `time`, from a fit that saw the targets up to `fitted_until`.

    With the `method` "grown on", the runs start from each target's own tree. With "scaled", each target's size is
    multiplied by the factor by which runs from nothing grow, and there is no `map`.
    """

    fitted_until: float
    time: float
    length: ForecastSize
    tips: ForecastSize
    method: Literal["grown on", "scaled"] = "scaled"
    times: list[float] = Field(default_factory=list)
    map: ForecastMap | None = None
