"""A contrast's report is one HTML file that needs no network. Its figures and tables are also files of their own."""

from dataclasses import dataclass
from pathlib import Path

from brwfit.imaging.thumbnail import Thumbnail
from brwfit.inference.contrast.results import ContrastSummary
from brwfit.report.contrast import text as contrast_text
from brwfit.report.contrast.dot_plots import dot_plots
from brwfit.report.contrast.forest import forest_plot
from brwfit.report.contrast.heat_map import heat_map, heat_map_rows, sized_labels
from brwfit.report.contrast.overview import Overview
from brwfit.report.contrast.tables import table_rows
from brwfit.report.cues import text as cue_text
from brwfit.report.doubts import doubt_lines
from brwfit.report.rendering import publish_figure, thumbnail, write_page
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
    summary, record = folder.summary(), folder.record
    overview = Overview(record, summary)
    write_tables(folder.path, table_rows(record, summary))
    # Of many conditions, only those in the figure and the other hits have a section. The tables have all.
    detailed = list(dict.fromkeys([*(group.name for group in overview.shown), *summary.hits]))
    thumbnails = middle_thumbnails(folder, overview)
    return write_page(
        folder.report,
        "contrast.html",
        summary=summary,
        record=record,
        overview=overview,
        warnings=record.every_warning(summary),
        doubts=doubt_lines(summary.doubts),
        is_up_to_date=folder.is_up_to_date,
        text=contrast_text,
        cue_text=cue_text,
        main_figure=publish_figure(folder.path, "contrast", dot_plots(overview, thumbnails), [*overview.colony_rows()]),
        thumbnails=list(filter(None, thumbnails)),
        heat_map=_heat_map(folder, overview),
        galleries={name: _gallery(folder, summary, overview.numbers[name]) for name in detailed},
        forests={group.name: _forest(folder, overview, group.name) for group in overview.shown[1:]},
    )


def middle_thumbnails(folder: ContrastFolder, overview: Overview) -> list[Thumbnail | None]:
    """Read the photograph of the middle colony of each condition that is shown."""
    return [folder.thumbnail(overview.numbers[group.name], overview.middle_colony(group)) for group in overview.shown]


def _heat_map(folder: ContrastFolder, overview: Overview) -> str | None:
    labels = sized_labels(overview)
    if len(overview.summary.contrasts) < 2 or not labels:
        return None
    rows = list(heat_map_rows(overview.summary, labels))
    return publish_figure(folder.path, "heat-map", heat_map(overview, labels), rows)


def _forest(folder: ContrastFolder, overview: Overview, name: str) -> str | None:
    effects = overview.summary.contrasts[name].effects
    rows = [{"observable": label, **effect.model_dump()} for label, effect in effects.items()]
    figure = forest_plot(effects)
    return publish_figure(folder.path, f"effects-{overview.numbers[name]:03}", figure, rows) if figure else None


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
