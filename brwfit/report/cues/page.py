"""The folder of `brwfit cues`: summary.json, cues.csv, and a report that needs no network."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError
from brwfit.common.files import read_json, write_json
from brwfit.inference.cues.results import Steering
from brwfit.inference.results import Result, Row
from brwfit.report.cues import text
from brwfit.report.doubts import doubt_lines
from brwfit.report.tables import write_rows
from brwfit.study.results import TargetName

FORMAT_VERSION = 1
SUMMARY_FILE, TABLE_FILE, REPORT_FILE = "summary.json", "cues.csv", "report.html"
ALL_COLONIES = "(all)"
_COLUMNS = ("value", "low", "high", "unit", "found", "p_value", "association", "reach", "angle", "reason")


class CueSummary(Result):
    """This is the content of summary.json, where the fields of `steering` stand beside the others."""

    command: str = "cues"
    version: str
    targets: list[TargetName]
    doubtful: bool
    doubts: list[str]
    warnings: list[str]
    steering: Steering

    def to_json(self) -> dict[str, Any]:
        content = self.model_dump(mode="json", exclude={"steering"})
        findings = text.Wording(self.steering).headlines()
        steering = self.steering.model_dump(mode="json", exclude_unset=True)
        return {"format_version": FORMAT_VERSION, **content, "findings": findings, **steering}


def table_rows(steering: Steering, colonies: Sequence[str]) -> Iterator[Row]:
    """Yield a row for each question, and then one for each colony's own estimate, with its standard `error`."""
    blank = dict.fromkeys(["colony", "behaviour", "cue", *_COLUMNS, "error"])
    for behaviour, cue, effect in steering.effects():
        fields = {name: getattr(effect, name) for name in _COLUMNS}
        yield blank | {"colony": ALL_COLONIES, "behaviour": behaviour, "cue": cue} | fields
    for behaviour, cue, effect in steering.effects():
        for colony, value, error in zip(colonies, effect.colonies, effect.colony_errors, strict=False):
            own = {"value": value, "error": error, "unit": effect.unit}
            yield blank | {"colony": colony, "behaviour": behaviour, "cue": cue} | own


def check_takes(folder: Path) -> None:
    """Refuse a folder that holds anything but earlier results of this command, which are replaced."""
    remedy = "give --out a new or empty folder"
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; {remedy}")
    if not folder.exists() or all(entry.name.startswith(".") for entry in folder.iterdir()):
        return
    summary = folder / SUMMARY_FILE
    if not summary.is_file() or read_json(summary, FORMAT_VERSION).get("command") != "cues":
        raise InputError(f"{folder} holds other files, and no results of brwfit cues; {remedy}")


def write_cues(folder: Path, summary: CueSummary) -> Path:
    """Write the results, and return the report's path."""
    from brwfit.report.cues.figures import FIGURE_NAMES, cue_figures  # Matplotlib is slow to load.
    from brwfit.report.rendering import embed_figure, write_page

    write_json(folder / SUMMARY_FILE, summary.to_json())  # First: by this file, the folder is known again.
    rows = list(table_rows(summary.steering, [str(target) for target in summary.targets]))
    write_rows(folder / TABLE_FILE, rows)
    for name in FIGURE_NAMES.values():
        (folder / "figures" / f"{name}.svg").unlink(missing_ok=True)
    wording = text.Wording(summary.steering)
    return write_page(
        folder / REPORT_FILE,
        "cues/page.html",
        summary=summary,
        doubts=doubt_lines(summary.doubts),
        figures={name: embed_figure(folder, name, figure) for name, figure in cue_figures(wording).items()},
        wording=wording,
        cue_text=text,
    )
