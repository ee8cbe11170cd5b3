"""A contrast's report is one HTML file that needs no network. Its figures and tables are also files of their own."""

from dataclasses import dataclass
from pathlib import Path

from brwfit.inference.contrast.results import ContrastSummary
from brwfit.report.contrast import text as contrast_text
from brwfit.report.contrast.forest import forest_plot
from brwfit.report.contrast.tables import table_rows
from brwfit.report.doubts import doubt_lines
from brwfit.report.rendering import embed_figure, thumbnail, write_page
from brwfit.report.tables import write_tables
from brwfit.study.colonies import FittedColonies
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.folder import StudyFolder

_COLONIES_SHOWN, _FITTED_SHOWN = 6, 3
_THUMBNAIL_PIXELS = 256


@dataclass(frozen=True)
class Gallery:
    """This holds one condition's pictures as data URIs. `colonies` have names, and `caption` describes `fitted`."""

    colonies: list[tuple[str, str]]
    fitted: list[str]
    caption: str


def write_contrast_report(folder: ContrastFolder) -> Path:
    summary = folder.summary()
    forests = {}
    for number, (name, found) in enumerate(summary.contrasts.items(), 1):
        if figure := forest_plot(found.effects):
            forests[name] = embed_figure(folder.path, f"effects-{number:03}", figure)
    write_tables(folder.path, table_rows(folder.record, summary))
    conditions = folder.record.conditions
    return write_page(
        folder.report,
        "contrast.html",
        summary=summary,
        record=folder.record,
        warnings=folder.record.every_warning(summary),
        doubts=doubt_lines(summary.doubts),
        is_up_to_date=folder.is_up_to_date,
        text=contrast_text,
        galleries=[_gallery(folder, summary, number) for number in range(len(conditions))],
        forests=forests,
    )


def _gallery(folder: ContrastFolder, summary: ContrastSummary, number: int) -> Gallery:
    condition = folder.record.conditions[number]
    frames = ((colony.name, folder.files(number).frame(index)) for index, colony in enumerate(condition.colonies))
    colonies = [(name, frame) for name, frame in frames if frame is not None][:_COLONIES_SHOWN]
    shown = [(name, thumbnail(frame, _THUMBNAIL_PIXELS)) for name, frame in colonies]
    if summary.fit is None:
        return Gallery(shown, [], "")
    if number and (explanations := summary.contrasts[condition.name].explanations):
        path = folder.fitted_file(number)
        changed = " and ".join(change.parameter for change in explanations[0].changes)
        caption = f"Simulated from the same fit, with {changed} changed."
    else:
        path = StudyFolder(folder.reference).colonies_file(summary.fit.model)
        caption = "Simulated from the same fit, unchanged." if number else "Simulated from the reference's fit."
    return Gallery(
        shown,
        [thumbnail(frame, _THUMBNAIL_PIXELS) for frame in FittedColonies.read(path).frames[:_FITTED_SHOWN]],
        caption,
    )
