"""A photograph's values are scaled to their range, so that no threshold depends on the bit depth."""

from dataclasses import dataclass

from brwfit.common.arrays import Array
from brwfit.imaging.raster import value_step


@dataclass(frozen=True)
class IntensityRange:
    """An image's values run from `low` to `high`. `rounding` is their quantization noise, as a share of that."""

    low: float
    high: float
    rounding: float

    @classmethod
    def of(cls, plane: Array) -> "IntensityRange | None":
        """Measure an image's range, or return None if the image is flat."""
        low, high = float(plane.min()), float(plane.max())
        if low == high:
            return None
        # Steps finer than 8 bits' are not trusted; rounding leaves noise of about a third of a step.
        return cls(low, high, max(value_step(plane) / (high - low), 1 / 255) / 3)

    def normalized(self, values: Array) -> Array:
        """Scale values so that the range runs from 0 to 1."""
        return (values - self.low) / (self.high - self.low)
