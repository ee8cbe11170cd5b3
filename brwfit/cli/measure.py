"""`brwfit measure` digitizes images and measures their colonies. It hands series to `measure_series.py`."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from brwfit.cli import measure_series
from brwfit.cli import options as shared
from brwfit.cli.main import complain, printable
from brwfit.common.doubts import doubts_among
from brwfit.common.errors import InputError
from brwfit.study.settings import DEFAULT_FRAME, StudySettings

if TYPE_CHECKING:
    from brwfit.observables.measurement import Measurement

EXAMPLES = """\
examples:
  brwfit measure plate.jpg --overlays check           then look at check/plate.overlay.png
  brwfit measure plates/ --pixel-size 42 --csv measurements.csv
  brwfit measure figure.png --crop 360,415,345,350 --save-options --json
  brwfit measure plate.jpg --colonies each            every colony on the plate
  brwfit measure film.mp4 --interval 0.5 --out growth  a video or a folder of frames
  brwfit measure series.csv --out growth              a table of image, colony and time_h
"""
_SHOWN = (
    "area_px",
    "radius_px",
    "box_dimension",
    "box_dimension_error",
    "boundary_dimension",
    "tips",
    "junctions",
    "loops",
)


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "images", nargs="+", metavar="IMAGE", help="photographs, masks, folders, films, experiment tables or lineages"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print every observable as JSON")
    form.add_argument(
        "--csv", type=Path, metavar="FILE", help="write every observable to a table, which search can fit"
    )
    parser.add_argument("--masks", type=Path, metavar="DIR", help="write each mask, white on black")
    parser.add_argument("--overlays", type=Path, metavar="DIR", help="write each image with its mask's outline")
    parser.add_argument(
        "--details", type=Path, metavar="DIR", help="write each box-counting plot and every branch's figures"
    )
    parser.add_argument(
        "--frame", type=int, default=DEFAULT_FRAME, metavar="N", help="side of the frame of the fitting set"
    )
    measure_series.declare(parser)
    shared.add_film(parser)
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> int:
    digitizing = shared.digitizing(options)
    settings = StudySettings.from_dict({"frame": options.frame, **shared.film(options)})

    from brwfit.api.batch import Batch, Outputs
    from brwfit.cli.terminal import Terminal
    from brwfit.data.dataset import distinctly_named, load_dataset
    from brwfit.data.measured_table import table_text
    from brwfit.imaging.options import DigitizeOptions

    terminal = Terminal()
    chosen = DigitizeOptions.from_dict(digitizing)
    statuses = [0]

    def on_error(error: InputError) -> None:
        statuses.append(complain(str(error)))

    inputs = load_dataset(options.images, chosen, terminal, on_error, film=settings)
    if not inputs:
        return max(statuses)
    images = [specimen for specimen in inputs if not specimen.is_tree]
    if trees := distinctly_named([specimen for specimen in inputs if specimen.is_tree]):
        return max(*statuses, measure_series.run(trees, images, options))
    if options.out:
        raise InputError("--out is for a series or a lineage; for single images use --details, --masks or --csv")
    to_save = chosen if options.save_options else None
    batch = Batch(images, Outputs(options.masks, options.overlays, options.details, to_save, terminal.write), terminal)
    if options.csv:
        batch.refuse_overwriting(options.csv)
        _check_table_name(options.csv, options.images)

    objects, rows = [], []
    for found in batch.measure(options.frame, on_error):
        if not (options.json or options.csv):
            _print(found)
        objects.append(found.to_dict())
        rows.append(found.to_row())
    if options.json and (objects or len(images) > 1):
        print(json.dumps(objects, indent=1))
    if options.csv and rows:
        terminal.write(options.csv, table_text(rows))
    return max(statuses)


def _check_table_name(path: Path, inputs: list[str]) -> None:
    if path.resolve() in {Path(name).resolve() for name in inputs}:
        raise InputError(f"{path} is one of the inputs, and would be overwritten; write somewhere else")
    measure_series.refuse_replacing_other_file(path)


def _print(found: "Measurement") -> None:
    print(printable(found["file"]) + (" (synthetic)" if found["synthetic"] else ""))
    for doubt in doubts_among(found.warnings):
        print(printable(f"  DOUBTFUL: {doubt}"))
    for name in _SHOWN:
        print(f"  {name:<21}{round(found[name], 3)}")
