"""The report is one HTML file that needs no network. Its charts and tables are also saved as files of their own."""

from pathlib import Path

from brwfit.common.shell import command
from brwfit.data.catalogue import synthetic_note
from brwfit.report import findings
from brwfit.report.doubts import doubt_lines
from brwfit.report.exhibits import ColonyPictures, target_pictures
from brwfit.report.figures import fitted_colonies, study_figures
from brwfit.report.methods import methods, noise_source
from brwfit.report.presentations import presentation_of
from brwfit.report.rendering import embed_figure, write_page
from brwfit.report.tables import study_tables, write_tables
from brwfit.report.weights import RANGE_HEADING, weights_tables
from brwfit.study.folder import StudyFolder
from brwfit.study.parameters import ranges_in
from brwfit.study.results import SECTIONS


def write_report(folder: StudyFolder) -> Path:
    """Write a finished study's report, figures and tables, and return the report's path."""
    summary = folder.summary()
    colonies = fitted_colonies(folder)
    figures = {name: embed_figure(folder.path, name, each) for name, each in study_figures(folder, colonies).items()}
    write_tables(folder.path, study_tables(summary))
    return write_page(
        folder.report,
        "report.html",
        assay=folder.assay.name,
        analyses=SECTIONS,
        text=findings,
        summary=summary,
        names=summary.ranking,
        rows=folder.targets,
        warnings=folder.warnings(),
        doubts=doubt_lines(summary.doubts),
        targets=target_pictures(folder),
        colonies={name: ColonyPictures.of(fitted) for name, fitted in colonies.items()},
        figures=figures,
        settings=folder.settings,
        provenance=folder.provenance,
        records=folder.provenance.models,
        ranges={name: ranges_in(table) for name, table in folder.settings.parameters.items()},
        observables=list(zip(folder.observables.labels, folder.observables.owners, strict=True)),
        findings=findings.findings_of(folder, summary),
        weights_tables=weights_tables(summary),
        range_heading=RANGE_HEADING,
        methods=methods(folder, summary),
        noise_source=noise_source(folder),
        synthetic_note=synthetic_note,
        folder=command(Path(folder.path.resolve().name)),
        **presentation_of(folder).page_values(summary),
    )
