"""The pixel size and the times that a microscope or ImageJ stored in a TIFF file."""

import math
from typing import Any
from xml.etree import ElementTree

from tifffile import RESUNIT, TiffFile

MICROMETRES = {"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "um": 1.0, "micron": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
MICROMETRES |= {"nanometer": 1e-3, "micrometer": 1.0, "millimeter": 1e3, "centimeter": 1e4, "meter": 1e6}
SECONDS = {"us": 1e-6, "ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "s": 1, "sec": 1, "second": 1}
SECONDS |= {"m": 60, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
RESOLUTION_UNITS = {RESUNIT.CENTIMETER: "cm", RESUNIT.MILLIMETER: "mm", RESUNIT.MICROMETER: "um"}
MICROMETRES_PER_INCH = 25400
# Dots per inch that screens, printers and cameras write, whatever the picture shows.
PRINTERS_DPI = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 720, 1200, 2400, 4800)
# Micrometres. A resolution tag that no microscope's metadata backs is believed only for finer pixels.
COARSEST_BARE_TAG = 80


def pixel_size(file: TiffFile, series: Any) -> tuple[float, float] | None:
    """A pixel's width and height in micrometres; None if the file has none, or only a printer's dpi."""
    pixels = _ome_pixels(file, series)
    if pixels is not None and "PhysicalSizeX" in pixels.attrib:
        width = _ome_quantity(pixels, "PhysicalSizeX", MICROMETRES, "um")
        height = _ome_quantity(pixels, "PhysicalSizeY", MICROMETRES, "um")
        if not width or width < 0 or _is_converted_dpi(width):
            return None
        return width, height or width
    imagej_unit = (file.imagej_metadata or {}).get("unit")
    page = series.keyframe
    unit = _unit_name(imagej_unit or RESOLUTION_UNITS.get(page.tags.valueof("ResolutionUnit"), ""), MICROMETRES)
    across, down = _resolution(page, "XResolution"), _resolution(page, "YResolution")
    if unit is None or across is None:
        return None
    # Converters store dpi as dots per centimetre, often rounded, and ImageJ takes that over as its unit.
    if unit == "cm" and any(abs(across - dpi / 2.54) < 0.5 for dpi in PRINTERS_DPI):
        return None
    width, height = MICROMETRES[unit] / across, MICROMETRES[unit] / (down or across)
    return None if imagej_unit is None and width > COARSEST_BARE_TAG else (width, height)


def times_in_hours(file: TiffFile, series: Any, count: int) -> tuple[float, ...] | None:
    """The time of each of `count` time points, since the recording began; None if the file does not say."""
    pixels = _ome_pixels(file, series)
    if pixels is not None:
        stamps = _ome_time_stamps(pixels, count)
        if stamps is not None:
            return tuple(seconds / 3600 for seconds in stamps)
        interval = _ome_quantity(pixels, "TimeIncrement", SECONDS, "s")
    else:
        metadata = file.imagej_metadata or {}
        interval = _quantity(metadata.get("finterval"), metadata.get("tunit", "s"), SECONDS)
    if interval is None or interval <= 0:
        return None
    return tuple(index * interval / 3600 for index in range(count))


def _ome_time_stamps(pixels: ElementTree.Element, count: int) -> list[float] | None:
    """Seconds to the first plane of each time point, if every one has a stamp and they increase."""
    earliest: dict[str | None, float] = {}
    for plane in pixels.findall("{*}Plane"):
        seconds = _ome_quantity(plane, "DeltaT", SECONDS, "s")
        if seconds is not None:
            earliest[plane.get("TheT")] = min(seconds, earliest.get(plane.get("TheT"), math.inf))
    stamps = [earliest[str(index)] for index in range(count) if str(index) in earliest]
    return stamps if len(stamps) == count and stamps == sorted(set(stamps)) else None


def _ome_pixels(file: TiffFile, series: Any) -> ElementTree.Element | None:
    """The part of the OME metadata that describes `series`."""
    if not file.ome_metadata:
        return None
    try:
        described = ElementTree.fromstring(file.ome_metadata).findall("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        return None
    position = next(index for index, other in enumerate(file.series) if other is series)
    return described[position] if position < len(described) else None


def _ome_quantity(element: ElementTree.Element, name: str, units: dict[str, float], default: str) -> float | None:
    return _quantity(element.get(name), element.get(f"{name}Unit", default), units)


def _quantity(value: Any, unit: str, units: dict[str, float]) -> float | None:
    name = _unit_name(unit, units)
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number * units[name] if name and math.isfinite(number) else None


def _unit_name(written: str, units: dict[str, float]) -> str | None:
    """The key of `units` that a spelling stands for. ImageJ writes µ as an escape."""
    name = str(written).strip().lower().replace("metre", "meter")
    for micro in ("\\u00b5", "\\u03bc", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"):
        name = name.replace(micro, "u")
    return next((form for form in (name, name.removesuffix("s")) if form in units), None)


def _resolution(page: Any, tag: str) -> float | None:
    """Pixels per unit."""
    value = page.tags.valueof(tag)
    if not isinstance(value, tuple) or len(value) != 2 or min(value) <= 0:
        return None
    return float(value[0] / value[1])


def _is_converted_dpi(micrometres: float) -> bool:
    """Bio-Formats turns 72 dpi into 352.78 µm. A whole number of micrometres is believed."""
    is_dpi = any(math.isclose(micrometres, MICROMETRES_PER_INCH / dpi, rel_tol=1e-4) for dpi in PRINTERS_DPI)
    return is_dpi and not micrometres.is_integer()
