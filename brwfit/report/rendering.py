"""The pages of a study and of a contrast fill their templates and embed their pictures here."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from brwfit.common.arrays import Array
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.inference.results import Row
from brwfit.report.numbers import short
from brwfit.report.style import saved
from brwfit.report.tables import write_rows


def write_page(path: Path, template: str, **values: Any) -> Path:
    """Fill a template. Users' text is escaped."""
    loader = jinja2.PackageLoader("brwfit.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["short"] = short
    write_atomic(path, environment.get_template(template).render(**values))
    return path


def embed_figure(folder: Path, name: str, figure: Figure) -> str:
    """Save a figure in the folder's figures/, and return it as a data URI."""
    drawing = saved(figure, "svg")
    write_atomic(folder / "figures" / f"{name}.svg", drawing)
    return data_uri("svg+xml", drawing)


def publish_figure(folder: Path, name: str, figure: Figure, rows: Sequence[Row]) -> str:
    """Do as `embed_figure` does, and save beside it a PDF, and the figure's data as CSV."""
    path = folder / "figures" / name
    write_atomic(path.with_suffix(".pdf"), saved(figure, "pdf"))
    write_rows(path.with_suffix(".csv"), rows)
    return embed_figure(folder, name, figure)


def data_uri(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def thumbnail(frame: Array, pixels: int) -> str:
    """Return a mask of at most this side, as a data URI."""
    step = -(-len(frame) // pixels)
    return data_uri("png", png_bytes(frame[::step, ::step]))
