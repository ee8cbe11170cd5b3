"""The report: one HTML file that needs no network."""

from pathlib import Path
from typing import Any

import jinja2

from brwfit.common.files import write_atomic
from brwfit.common.shell import command
from brwfit.data.catalogue import SYNTHETIC_NOTE
from brwfit.model.params import DECLARATIONS, FIELDS
from brwfit.observables.declare import LENGTH
from brwfit.observables.fitting import LABELS, OWNERS
from brwfit.report.exhibits import Exhibits
from brwfit.report.methods import methods, noise_source
from brwfit.study.folder import StudyFolder


def _short(value: Any) -> str:
    return f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value)


def write_report(folder: StudyFolder) -> Path:
    summary = folder.summary()
    exhibits = Exhibits(folder, summary)
    families = sorted(summary["models"], key=lambda family: summary["models"][family]["distance"])
    targets = exhibits.targets()
    colonies = {family: exhibits.colonies(family) for family in families}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("brwfit.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["short"] = _short
    page = environment.get_template("report.html").render(
        summary=summary,
        families=families,
        rows=folder.targets,
        targets=targets,
        colonies=colonies,
        figures=exhibits.figures(),
        settings=folder.settings,
        provenance=folder.provenance,
        ranges={family: folder.space(family).ranges for family in families},
        meanings={name: field.description for name, field in FIELDS.items()},
        units={name: declared.unit for name, declared in DECLARATIONS.items()},
        observables=[
            (label, owner, "radii" if owner.unit == LENGTH else owner.unit)
            for label, owner in zip(LABELS, OWNERS, strict=True)
        ],
        methods=methods(folder, summary),
        noise_source=noise_source(len(folder.targets)),
        synthetic_note=SYNTHETIC_NOTE,
        folder=command(Path(folder.path.resolve().name)),
    )
    exhibits.save_tables()
    write_atomic(folder.report, page)
    return folder.report
