"""The report: one HTML file that needs no network. Its charts and tables are also saved as files of their own."""

from pathlib import Path
from typing import Any

import jinja2

from brwfit.common.files import write_atomic
from brwfit.common.shell import command
from brwfit.data.catalogue import synthetic_note
from brwfit.report.exhibits import ColonyPictures, data_uri, target_pictures
from brwfit.report.figures import fitted_colonies, study_figures
from brwfit.report.findings import constrained_in, findings_of, simplification_lines
from brwfit.report.growth.text import forecast_text, growth_lines
from brwfit.report.methods import methods, noise_source
from brwfit.report.style import saved
from brwfit.report.tables import write_tables
from brwfit.study.folder import StudyFolder
from brwfit.study.parameters import ranges_in


def _short(value: Any) -> str:
    return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)


def write_report(folder: StudyFolder) -> Path:
    summary = folder.summary()
    colonies = fitted_colonies(folder)
    figures = {}
    for name, figure in study_figures(folder, colonies).items():
        drawing = saved(figure, "svg")
        write_atomic(folder.path / "figures" / f"{name}.svg", drawing)
        figures[name] = data_uri("svg+xml", drawing)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("brwfit.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["short"] = _short
    environment.globals.update(constrained_in=constrained_in, simplification_lines=simplification_lines)
    page = environment.get_template("report.html").render(
        summary=summary,
        names=summary.ranking,
        rows=folder.targets,
        warnings=folder.warnings(),
        targets=target_pictures(folder),
        colonies={name: ColonyPictures.of(fitted) for name, fitted in colonies.items()},
        figures=figures,
        settings=folder.settings,
        provenance=folder.provenance,
        records=folder.provenance.models,
        ranges={name: ranges_in(table) for name, table in folder.settings.parameters.items()},
        observables=list(zip(folder.observables.labels, folder.observables.owners, strict=True)),
        timed=folder.timed,
        growth={name: growth_lines(model.growth) for name, model in summary.models.items()},
        forecasts={name: forecast_text(m.forecast, folder.timed) for name, m in summary.models.items() if m.forecast},
        findings=findings_of(folder, summary),
        methods=methods(folder, summary),
        noise_source=noise_source(folder),
        synthetic_note=synthetic_note,
        folder=command(Path(folder.path.resolve().name)),
    )
    write_tables(folder)
    write_atomic(folder.report, page)
    return folder.report
