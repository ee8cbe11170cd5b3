"""A contrast's report: one HTML file that needs no network, with its figures and tables as files of their own."""

from dataclasses import dataclass
from pathlib import Path

import jinja2

from brwfit.common.arrays import Mask
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.inference.contrast.effects import every_warning
from brwfit.inference.contrast.results import ContrastSummary
from brwfit.report.contrast import text as contrast_text
from brwfit.report.contrast.forest import forest_plot
from brwfit.report.contrast.tables import write_tables
from brwfit.report.exhibits import data_uri
from brwfit.report.style import saved
from brwfit.study.colonies import FittedColonies
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.folder import StudyFolder

_COLONIES_SHOWN, _FITTED_SHOWN = 6, 3
_THUMBNAIL_PIXELS = 256


@dataclass(frozen=True)
class Gallery:
    """One condition's pictures, as data URIs. `colonies` has each one's name too, and `fitted` a caption."""

    colonies: list[tuple[str, str]]
    fitted: list[str]
    caption: str


def write_contrast_report(folder: ContrastFolder) -> Path:
    summary = folder.summary()
    forests = {}
    for number, (name, found) in enumerate(summary.contrasts.items(), 1):
        if figure := forest_plot(found.effects):
            drawing = saved(figure, "svg")
            write_atomic(folder.path / "figures" / f"effects-{number:03}.svg", drawing)
            forests[name] = data_uri("svg+xml", drawing)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("brwfit.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["short"] = contrast_text.short
    conditions = folder.record.conditions
    page = environment.get_template("contrast.html").render(
        summary=summary,
        record=folder.record,
        warnings=every_warning(folder.record, summary),
        is_up_to_date=folder.is_up_to_date,
        text=contrast_text,
        galleries=[_gallery(folder, summary, number) for number in range(len(conditions))],
        forests=forests,
    )
    write_tables(folder, summary)
    write_atomic(folder.report, page)
    return folder.report


def _gallery(folder: ContrastFolder, summary: ContrastSummary, number: int) -> Gallery:
    condition = folder.record.conditions[number]
    frames = ((colony.name, folder.frame(number, index)) for index, colony in enumerate(condition.colonies))
    colonies = [(name, frame) for name, frame in frames if frame is not None][:_COLONIES_SHOWN]
    shown = [(name, _thumbnail(frame)) for name, frame in colonies]
    if summary.fit is None:
        return Gallery(shown, [], "")
    if number and (explanations := summary.contrasts[condition.name].explanations):
        path = folder.fitted_file(number)
        changed = " and ".join(change.parameter for change in explanations[0].changes)
        caption = f"Simulated from the same fit, with {changed} changed."
    else:
        path = StudyFolder(folder.reference).colonies_file(summary.fit.model)
        caption = "Simulated from the same fit, unchanged." if number else "Simulated from the reference's fit."
    return Gallery(shown, [_thumbnail(frame) for frame in FittedColonies.read(path).frames[:_FITTED_SHOWN]], caption)


def _thumbnail(frame: Mask) -> str:
    step = -(-len(frame) // _THUMBNAIL_PIXELS)
    return data_uri("png", png_bytes(frame[::step, ::step]))
