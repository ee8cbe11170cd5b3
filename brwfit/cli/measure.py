import argparse
import json
from pathlib import Path
from typing import Any

from brwfit.cli import measure_series
from brwfit.cli import options as shared
from brwfit.cli.main import complain, printable
from brwfit.common.errors import InputError
from brwfit.study.settings import DEFAULT_FRAME, StudySettings

EXAMPLES = """\
examples:
  brwfit measure plate.jpg --overlays check           then look at check/plate.overlay.png
  brwfit measure plates/ --pixel-size 42 --csv measurements.csv
  brwfit measure figure.png --crop 360,415,345,350 --save-options --json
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
        "images", nargs="+", metavar="IMAGE", help="photographs, masks, folders, experiment tables or lineages"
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
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> int:
    digitizing = shared.digitizing(options)
    StudySettings.from_dict({"frame": options.frame})

    from brwfit.api.measuring import measure
    from brwfit.cli.terminal import Terminal
    from brwfit.data.catalogue import SYNTHETIC_NOTE, image_path
    from brwfit.data.images import expand_images
    from brwfit.data.table import table_text

    terminal = Terminal()
    singles, timed = measure_series.sort_inputs(expand_images(options.images, terminal), digitizing, terminal)
    images = [image for image, _ in singles]
    if timed:
        return measure_series.run(timed, images, options)
    if options.out:
        raise InputError("--out is for a series or a lineage; for single images use --details, --masks or --csv")
    stems, status = _stems(images), 0
    _protect_inputs(images, stems, options)
    objects, rows = [], []
    for (image, chosen), stem in zip(singles, stems, strict=True):
        try:
            found = measure(image, frame=options.frame, **chosen)
            if options.save_options:
                shared.save_digitizing(image_path(image), digitizing)
        except InputError as error:
            status = complain(str(error))
            continue
        if found["synthetic"]:
            terminal.note(f"{image} {SYNTHETIC_NOTE}")
        for warning in found.warnings:
            terminal.warn(f"{image}: {warning}")
        if stem != Path(image).stem and (options.masks or options.overlays or options.details):
            terminal.warn(f"{image}: another image has this name, so its files are named {stem}")
        _save_files(found, stem, options, terminal)
        if not (options.json or options.csv):
            print(printable(image) + " (synthetic)" * found["synthetic"])
            print(*(f"  {name:<21}{round(found[name], 3)}" for name in _SHOWN), sep="\n")
        objects.append(found.to_dict())
        rows.append(found.to_row())
    if options.json and (objects or len(images) > 1):
        print(json.dumps(objects, indent=1))
    if options.csv and rows:
        terminal.write(options.csv, table_text(rows))
    return status


def _stems(images: list[str]) -> list[str]:
    stems: list[str] = []
    taken = set()
    for image in images:
        stem, count = Path(image).stem, 1
        while stem.casefold() in taken:
            stem = f"{Path(image).stem}-{(count := count + 1)}"
        taken.add(stem.casefold())
        stems.append(stem)
    return stems


def _protect_inputs(images: list[str], stems: list[str], options: argparse.Namespace) -> None:
    inputs = {Path(name).resolve() for name in [*images, *filter(None, [options.mask])]}
    outputs = [options.masks / f"{stem}.png" for stem in stems if options.masks] + [options.csv] * bool(options.csv)
    for path in outputs:
        if path.resolve() in inputs:
            raise InputError(f"{path} is one of the images, and would be overwritten; write somewhere else")
    if options.csv and options.csv.exists() and options.csv.suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise InputError(f"{options.csv} exists and is no table; give --csv the name of a .csv file")


def _save_files(found: Any, stem: str, options: argparse.Namespace, terminal: Any) -> None:
    from brwfit.common.files import csv_text
    from brwfit.common.png import png_bytes
    from brwfit.imaging.overlay import overlay

    if options.masks:
        terminal.write(options.masks / f"{stem}.png", png_bytes(found.mask))
    if options.overlays:
        terminal.write(options.overlays / f"{stem}.overlay.png", png_bytes(overlay(found.digitized)))
    if options.details:
        from brwfit.report.charts import box_counting
        from brwfit.report.style import saved

        kind = "synthetic " * found["synthetic"]
        figure = box_counting(dict(zip((f"{kind}area", f"{kind}outline"), found.box_counts, strict=True)))
        terminal.write(options.details / f"{stem}.boxes.svg", saved(figure, "svg"))
        values = [(name, round(value, 4)) for name, sample in found.distributions.items() for value in sample.tolist()]
        terminal.write(options.details / f"{stem}.branches.csv", csv_text(["quantity", "value"], values))
