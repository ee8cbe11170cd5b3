"""Everything that is measured from one image."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import doubts_among
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.frame import RADIUS_IN_FRAME, locate, place_in_frame
from brwfit.observables.declare import AREA, LENGTH
from brwfit.observables.shape import branches, fractal, widths
from brwfit.observables.shape.core import find_core
from brwfit.observables.shape.fitting import LABELS, OBSERVABLES, measure_frame
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.placeholders import measured_only
from brwfit.observables.shape.sizes import SIZES

if TYPE_CHECKING:
    import pandas as pd

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_THINNEST_IN_FRAME = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """One image's numbers are indexed by name, as `measurement["tips"]`. They are at the image's own resolution.

    Attributes
    ----------
    values : dict
        The numbers, by name.
    distributions : dict of str to ndarray
        Every branch's length, width, angle and tortuosity, and the gaps' widths.
    box_counts : tuple of BoxCount
        The counts behind the dimensions of the area and of the outline.
    digitized : Digitized
        The image, its mask and the options with which that was found.
    frame : ndarray of bool
        The mask in the standard square.
    in_frame : ndarray
        The numbers that a search compares, taken in that square, with a placeholder for each that the shape lacks.
    warnings : tuple of str
        What was chosen or corrected, and what to check.
    kept_thin : bool
        Whether branches too thin for that square were kept by drawing their centre lines.
    """

    values: dict[str, Any]
    distributions: dict[str, Array]
    box_counts: tuple[fractal.BoxCount, fractal.BoxCount]
    digitized: Digitized
    frame: Mask
    in_frame: Array
    warnings: tuple[str, ...]
    kept_thin: bool = False

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={self[name]:.6g}" for name in ("area_px", "box_dimension", "tips", "junctions"))
        return f"Measurement({self['file']!r}, {shown})"

    @property
    def mask(self) -> Mask:
        """The pixels that are colony, at the image's size."""
        return self.digitized.mask

    @property
    def doubtful(self) -> bool:
        """Whether the numbers should not be used unchecked. Some of the `warnings` then give the cause."""
        return bool(doubts_among(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for JSON, in which an undefined number is None."""
        fitted = dict(zip(LABELS, self.in_frame.tolist(), strict=True))
        in_frame = {label: _plain(value) for label, value in measured_only(fitted).items()}
        framing = {"frame_size": len(self.frame), "kept_thin": self.kept_thin, "frame": in_frame}
        doubt = {"doubtful": self.doubtful, "doubts": list(doubts_among(self.warnings))}
        return {**self.values, **doubt, "warnings": list(map(str, self.warnings)), **framing}

    def to_dataframe(self) -> "pd.DataFrame":
        """Return one row, as in the CSV file."""
        import pandas as pd

        return pd.DataFrame([self.to_row()])

    def to_row(self) -> dict[str, Any]:
        """Return that row as a dict, by column."""
        return flat_row(self.to_dict())


def flat_row(record: Mapping[str, Any]) -> dict[str, Any]:
    """Spread the values of `Measurement.to_dict` over the columns of a table."""
    row: dict[str, Any] = {}
    for name, value in record.items():
        if name in ("doubts", "warnings"):
            row[name] = " | ".join(value)
        elif isinstance(value, dict):
            row.update({f"{name}.{key}": item for key, item in value.items()})
        elif isinstance(value, list):
            row.update({f"{name}[{i}]": item for i, item in enumerate(value)})
        else:
            row[name] = value
    return row


def measure_digitized(name: str, digitized: Digitized, frame_size: int) -> Measurement:
    options = digitized.options
    place = locate(digitized.mask, options.center)
    shape = Shape(digitized.mask, place, digitized.rim.area if digitized.rim else math.nan)
    distributions = {
        "branch_length_px": branches.branch_lengths(shape),
        "branch_width_px": widths.branch_widths(shape)[0],
        "gap_width_px": widths.gap_widths(shape)[0],
        "branching_angle": branches.branching_angles(shape),
        "tortuosity": branches.tortuosities(shape),
    }
    numbers = {o.name + "_px" * (o.unit in (LENGTH, AREA)): o.measure(shape) for o in (*SIZES, *OBSERVABLES)}
    for key, sample in distributions.items():
        stem, pixels, _ = key.partition("_px")
        numbers[f"{stem}_quantiles{pixels}"] = np.quantile(sample if len(sample) else math.nan, QUANTILES)
    area = numbers.pop("area_px")
    if options.pixel_size:
        in_pixels = [key for key in numbers if key.endswith("_px")]
        numbers |= {f"{key[:-3]}_um": np.multiply(numbers[key], options.pixel_size) for key in in_pixels}
        numbers["area_um2"] = area * options.pixel_size**2
    values = {"file": name, "synthetic": digitized.synthetic, "area_px": area, "center_px": [place.x, place.y]}
    values |= {key: _plain(value) for key, value in numbers.items()}
    core_center = complex(place.x, place.y) + find_core(shape).centre - shape.centre
    values["core_center_px"] = [core_center.real, core_center.imag]
    values["image_px"] = list(digitized.mask.shape[::-1])
    if digitized.layout:
        values["layout"] = [number for place in digitized.layout for number in place]
    framed = place_in_frame(digitized.mask, frame_size, options.center)
    warnings = (*digitized.warnings, *_scale_warning(fractal.box_counts(shape)[0]))
    return Measurement(
        values=values,
        distributions=distributions,
        box_counts=fractal.box_counts(shape),
        digitized=digitized,
        frame=framed.mask,
        in_frame=measure_frame(framed.mask),
        warnings=warnings,
        kept_thin=framed.kept_thin,
    )


def thin_branch_warning(measurement: Measurement) -> list[str]:
    size, width = len(measurement.frame), measurement["branch_width_px"]
    in_frame = math.inf if width is None else width / measurement["radius_px"] * RADIUS_IN_FRAME * size
    if in_frame >= _THINNEST_IN_FRAME:
        return []
    needed = 64 * math.ceil(size * _THINNEST_IN_FRAME / in_frame / 64)
    return [
        f"branches are only {in_frame:.1f} pixels wide in the standard square of {size} pixels, where they stay "
        f"connected but close ones merge; --frame {needed} resolves them"
    ]


def _scale_warning(count: fractal.BoxCount) -> list[str]:
    decades = math.log10(count.sides[-1] / count.sides[0])
    if decades >= fractal.FEWEST_DECADES:
        return []
    return [
        f"the colony is {count.extent} pixels across, so the box dimension rests on {decades:.1f} decades of scale; "
        "use a larger image"
    ]


def _plain(value: Any) -> Any:
    value = np.asarray(value).tolist()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value if math.isfinite(value) else None
