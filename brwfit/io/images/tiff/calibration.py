"""Lengths and durations as OME and ImageJ write them, and the pixel size in a TIFF's own tags."""

import math
import re
from typing import Any

from tifffile import RESUNIT

PixelSize = tuple[float, float]  # A pixel's width and height, in micrometres.

# The symbol, name and power of ten of each SI prefix. "u" stands for µ.
_PREFIXES = (
    ("Y", "yotta", 24),
    ("Z", "zetta", 21),
    ("E", "exa", 18),
    ("P", "peta", 15),
    ("T", "tera", 12),
    ("G", "giga", 9),
    ("M", "mega", 6),
    ("k", "kilo", 3),
    ("h", "hecto", 2),
    ("da", "deca", 1),
    ("", "", 0),
    ("d", "deci", -1),
    ("c", "centi", -2),
    ("m", "milli", -3),
    ("u", "micro", -6),
    ("n", "nano", -9),
    ("p", "pico", -12),
    ("f", "femto", -15),
    ("a", "atto", -18),
    ("z", "zepto", -21),
    ("y", "yocto", -24),
)
INCH = 25400.0  # Micrometres in an inch.
# Micrometres in each unit of length.
MICROMETRES = {
    **{f"{symbol}m": 10.0 ** (power + 6) for symbol, _, power in _PREFIXES},
    **{f"{name}meter": 10.0 ** (power + 6) for _, name, power in _PREFIXES},
    **dict.fromkeys(("u", "micron"), 1.0),
    **dict.fromkeys(("å", "angstrom", "ångström"), 1e-4),
    **dict.fromkeys(("thou", "mil"), INCH / 1000),
    **dict.fromkeys(("in", "inch", "inches", '"'), INCH),
    **dict.fromkeys(("ft", "foot", "feet"), 12 * INCH),
    **dict.fromkeys(("yd", "yard"), 36 * INCH),
    **dict.fromkeys(("mi", "mile"), 63360 * INCH),
    "pt": INCH / 72,
    "li": INCH / 12,
    "ua": 1.495978707e17,
    "ly": 9.4607304725808e21,
    "pc": 3.0856775814914e22,
}
# Seconds in each unit of time.
SECONDS = {
    **{f"{symbol}{second}": 10.0**power for symbol, _, power in _PREFIXES for second in ("s", "sec")},
    **{f"{name}second": 10.0**power for _, name, power in _PREFIXES},
    **dict.fromkeys(("m", "min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
    **dict.fromkeys(("w", "wk", "week"), 604800.0),
}
RESOLUTION_UNITS = {RESUNIT.CENTIMETER: "cm", RESUNIT.MILLIMETER: "mm", RESUNIT.MICROMETER: "um"}
# Dots per inch that screens, printers and cameras write, whatever the picture shows.
PRINTERS_DPI = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 720, 1200, 2400, 4800)
# Micrometres. A resolution tag that no microscope's metadata backs is believed only for finer pixels.
COARSEST_BARE_TAG = 80


def quantity(value: Any, unit: str, units: dict[str, float]) -> float | None:
    """Convert a written value by `MICROMETRES` or `SECONDS`. The result is None if the value or its unit is unknown."""
    factor = _factor(unit, units)
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number * factor if factor and math.isfinite(number) else None


def tagged_pixel_size(page: Any, imagej: dict[str, Any]) -> PixelSize | None:
    """Read a page's resolution tags, in ImageJ's unit if there is one. A printer's dpi gives None."""
    unit = imagej.get("unit") or RESOLUTION_UNITS.get(page.tags.valueof("ResolutionUnit"), "")
    factor = _factor(unit, MICROMETRES)
    across = _resolution(page, "XResolution")
    if factor is None or across is None:
        return None
    # ImageJ takes a picture's dpi over as its unit. Converters store it as dots per centimetre, often rounded.
    is_printers_unit = factor in (INCH, MICROMETRES["cm"])
    if is_printers_unit and any(abs(across - dpi * factor / INCH) < 0.5 for dpi in PRINTERS_DPI):
        return None
    width = factor / across
    if "unit" not in imagej and width > COARSEST_BARE_TAG:
        return None
    down = _resolution(page, "YResolution")
    factor_down = _factor(imagej.get("yunit", unit), MICROMETRES)
    return width, factor_down / down if factor_down and down else width


def is_converted_dpi(micrometres: float) -> bool:
    """Return whether a pixel size is only a printer's dpi, as when Bio-Formats turns 72 dpi into 352.78 µm.

    A whole number of micrometres is believed.
    """
    is_dpi = any(math.isclose(micrometres, INCH / dpi, rel_tol=1e-4) for dpi in PRINTERS_DPI)
    return is_dpi and not micrometres.is_integer()


def _factor(written: str, units: dict[str, float]) -> float | None:
    """Look up a unit. Its case counts first, since OME has both Mm and mm. ImageJ writes µ and Å as escapes."""
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), str(written))
    name = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", name).strip(" .")
    lower = name.lower().replace("metre", "meter")
    return next((units[form] for form in (name, lower, lower.removesuffix("s")) if form in units), None)


def _resolution(page: Any, tag: str) -> float | None:
    """Read a resolution tag, in pixels per unit."""
    value = page.tags.valueof(tag)
    if not isinstance(value, tuple) or len(value) != 2 or min(value) <= 0:
        return None
    return float(value[0] / value[1])
