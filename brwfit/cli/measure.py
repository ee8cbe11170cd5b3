"""`brwfit measure` finds the colonies in images and measures them. It hands series to `measure_series.py`."""

import argparse
import json
from pathlib import Path
from typing import Any

from brwfit.cli import measure_series
from brwfit.cli import options as shared
from brwfit.cli.output import BAD_INPUT, print_table, printable
from brwfit.common.errors import InputError
from brwfit.study.settings import DEFAULT_FRAME, StudySettings

USAGE = "IMAGE [IMAGE ...]"
EXAMPLES = """\
examples:
  brwfit measure plates/ --dish-mm 90 --out week       a page of all plates, and their sizes
  brwfit measure plate.jpg --overlays check            then look at check/plate.overlay.png
  brwfit measure plates/ --pixel-size 42 --csv measurements.csv
  brwfit measure figure.png --crop 360,415,345,350 --save-options --json
  brwfit measure plate.jpg --colonies each             every colony on the plate
  brwfit measure film.mp4 --interval 0.5 --out growth  a video or a folder of frames
  brwfit measure series.csv --out growth               a table of image, colony and time_h
"""
_SHOWN = {
    "area_px": "pixels that the colony covers",
    "radius_px": "radius that holds 99% of that area",
    "box_dimension": "how densely it fills the plane: 1 for a line, 2 for a filled disc",
    "box_dimension_error": "the uncertainty of that",
    "boundary_dimension": "the same of its outline: 1 if it is smooth",
    "tips": "free ends of branches",
    "junctions": "places where branches fork or meet",
    "loops": "holes that branches enclose",
}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "images", nargs="+", metavar="IMAGE", help="photographs, masks, folders, films, experiment tables or lineages"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print every observable as JSON")
    form.add_argument(
        "--csv", type=Path, metavar="FILE", help="write every observable to a table, which search can fit"
    )
    meaning = "write a page of the plates and tables of their sizes; or each series' tree, branches and growth curves"
    parser.add_argument("--out", type=Path, metavar="DIR", help=meaning)
    parser.add_argument("--masks", type=Path, metavar="DIR", help="write each mask, white on black")
    parser.add_argument("--overlays", type=Path, metavar="DIR", help="write each image with its mask's outline")
    parser.add_argument(
        "--details", type=Path, metavar="DIR", help="write each box-counting plot and every branch's figures"
    )
    parser.add_argument("--frame", type=int, default=DEFAULT_FRAME, metavar="N", help=shared.meaning_of("frame"))
    shared.add_jobs(parser)
    shared.add_film(parser)
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> int:
    digitizing = shared.digitizing(options)
    settings = StudySettings.from_dict({"frame": options.frame, **shared.film(options)})

    from brwfit.api.batch import Batch, Outputs
    from brwfit.api.plates_folder import PlatesFolder
    from brwfit.cli.terminal import Terminal
    from brwfit.data.dataset import distinctly_named, load_dataset
    from brwfit.data.measured_table import table_text
    from brwfit.data.plate_folders import grouped_by_folder, with_subfolders
    from brwfit.imaging.options import DigitizeOptions
    from brwfit.observables.measurement import flat_row

    terminal = Terminal()
    chosen = DigitizeOptions.from_dict(digitizing)
    errors: list[str] = []

    def on_error(error: InputError) -> None:
        errors.append(str(error))
        terminal.note(f"brwfit: {error}")

    by_folder = options.out and settings.interval is None
    named = with_subfolders(options.images) if by_folder else options.images
    inputs = load_dataset(named, chosen, terminal, on_error, film=settings)
    if not inputs:
        return BAD_INPUT if errors else 0
    images = [specimen for specimen in inputs if not specimen.is_tree]
    if trees := distinctly_named([specimen for specimen in inputs if specimen.is_tree]):
        return measure_series.run(trees, images, options) or (BAD_INPUT if errors else 0)
    out = PlatesFolder(options.out) if options.out else None
    to_save = chosen if options.save_options else None
    outputs = Outputs(options.masks, options.overlays, options.details, to_save, terminal.write, out)
    batch = Batch(grouped_by_folder(images) if by_folder else images, outputs, terminal)
    if options.csv:
        batch.refuse_overwriting(options.csv)
        _check_table_name(options.csv, options.images)

    with terminal:
        records = list(batch.measure(options.frame, options.jobs, on_error))
    if options.csv and records:
        terminal.write(options.csv, table_text([flat_row(record) for record in records]))
    if out:
        out.write(errors)
    if options.json:
        if records or len(images) > 1:
            print(json.dumps(records, indent=1))
    elif out:
        _print_sizes(records)
    elif not options.csv:
        for record in records:
            _print(record)
    if out:
        terminal.note(_closing_line(out.page, records, errors))
    return BAD_INPUT if errors else 0


def _check_table_name(path: Path, inputs: list[str]) -> None:
    if path.resolve() in {Path(name).resolve() for name in inputs}:
        raise InputError(f"{path} is one of the inputs, and would be overwritten; write somewhere else")
    measure_series.refuse_replacing_other_file(path)


def _print(record: dict[str, Any]) -> None:
    print(printable(record["file"]) + (" (synthetic)" if record["synthetic"] else ""))
    for doubt in record["doubts"]:
        print(printable(f"  DOUBTFUL: {doubt}"))
    for name, meaning in _SHOWN.items():
        print(f"  {name:<21}{round(record[name], 3):<10} {meaning}")


def _print_sizes(records: list[dict[str, Any]]) -> None:
    """Print the short table, with its names to the left and its numbers to the right."""
    from brwfit.report.plates.table import causes, columns_of, heading, size_text, sizes_of

    if not records:
        return
    columns = columns_of(records)
    is_grouped = any("condition" in record for record in records)
    rows = [["condition"] * is_grouped + ["plate", *map(heading, columns), ""]]
    for record in records:
        names = [record.get("condition", "")] * is_grouped + [Path(record["file"]).name]
        notes = ["(synthetic)"] * record["synthetic"] + [f"DOUBTFUL: {causes(record)}"] * record["doubtful"]
        sizes = sizes_of(record)
        numbers = [size_text(column, sizes[column.name]) for column in columns]
        rows.append([*names, *numbers, " ".join(notes)])
    print_table(rows, to_the_right=range(1 + is_grouped, len(rows[0]) - 1))


def _closing_line(page: Path, records: list[dict[str, Any]], errors: list[str]) -> str:
    doubtful = sum(record["doubtful"] for record in records)
    return f"{len(records)} measured, {doubtful} doubtful, {len(errors)} failed. Check the outlines in {page}"
