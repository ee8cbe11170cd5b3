"""This part of `brwfit measure` takes experiment tables, time-lapse files and lineages."""

import argparse
import json
import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from brwfit.cli import options as shared
from brwfit.cli.output import complain, printable
from brwfit.common.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from brwfit.api.measuring_series import SeriesMeasurement
    from brwfit.cli.terminal import Terminal
    from brwfit.data.dataset import Dataset
    from brwfit.data.records import Frame
    from brwfit.imaging.digitize import Digitized

# Bytes of a colony's name that go into the names of its files. File systems count bytes, and most allow 255.
LONGEST_STEM = 80
_SUFFIXES = (
    *("lineage.csv", "curves.csv", "branches.csv", "lengths.csv"),
    *("curves.png", "arrival.png", "tree.png", "branches.png", "movie.webp"),
)
# The definitions in the registry are too long for a line of the terminal.
_MEANINGS = {
    "doubling_time": "in which the number of branches doubles",
    "tip_speed": "of branches born when a tip splits in two",
    "side_speed": "of side branches, which sprout behind a tip",
    "side_share": "of new branches are side branches",
    "split_angle": "between the two tips of a split",
    "side_angle": "between a side branch and its mother",
    "side_delay": "from a tip's passing to a side branch's start",
    "founder_speed": "of primary branches, which start at the inoculum",
    "persistence_length": "over which a branch keeps its direction",
    "curvature": "positive is anticlockwise",
    "stop_share": "of branches had stopped by the end",
    "front_speed": "of the colony's edge",
}


def run(timed: "Dataset", left_out: "Dataset", options: argparse.Namespace) -> int:
    """Measure the colonies over time. `left_out` are single images that were named with them."""
    from brwfit.api.measuring_series import measure_growth
    from brwfit.cli.terminal import Terminal
    from brwfit.observables.tree.settings import GrowthSettings

    settings = GrowthSettings.from_dict({"split_window": options.split_window})
    out = options.out or options.details
    stems = _stems(timed)
    _protect_inputs(timed, stems, out, options)
    status, measured = 0, []
    with Terminal() as terminal:
        for specimen in left_out:
            for warning in specimen.warnings:
                terminal.warn(warning)
            (image,) = specimen.each_frame()
            terminal.warn(f"{image.name} is a single image, and is left out; measure it apart from the series")
        for colony, stem in zip(timed, stems, strict=True):
            try:
                found = measure_growth(colony, settings, terminal, partial(_save_frame, stem, options, terminal))
                if options.save_options:
                    for image_path in {frame.image for frame in colony.frames}:
                        shared.save_digitizing(image_path, shared.digitizing(options))
            except InputError as error:
                status = complain(str(error))
                continue
            for warning in found.warnings:
                terminal.warn(warning)
            if out:
                _save_files(found, out, stem, terminal)
            measured.append(replace(found, views=()))  # The frames of many colonies would fill the memory.
        if options.csv and measured:
            terminal.write(options.csv, _rules_text(measured))
    if options.json and measured:
        print(json.dumps([found.to_dict() for found in measured], indent=1))
    elif not options.csv:
        for found in measured:
            _print(found)
    if measured and not out:
        terminal.note("Add --out DIR for the timed tree, the table of branches, the growth curves and pictures.")
    return status


def _print(found: "SeriesMeasurement") -> None:
    """Print any doubt, then the figures with the best supported first, and then one line of what was not seen."""
    from brwfit.observables.tree.rules import handful_text

    extent = f"{len(found.series)} frames" if found.series else "lineage"
    if found.curves:
        extent += f", {found.curves.times[0]:.4g} to {found.curves.times[-1]:.4g} {found.curves.time_unit}"
    print(f"{printable(found.title)}: {extent}")
    for doubt in found.doubts:
        cause = doubt.removeprefix(f"colony {found.name}: ")
        print(printable(f"  DOUBTFUL: {cause}"))
    figures, counts = found.growth | found.kinetics, found.branch_counts
    seen = [name for name, value in figures.items() if not math.isnan(value)]
    rest_on_few = sorted((name for name in seen if handful_text(counts.get(name))), key=lambda name: -counts[name])
    for name in [name for name in seen if name not in rest_on_few] + rest_on_few:
        basis = f"  (from {handful_text(counts[name])})" if name in rest_on_few else ""
        reading = _with_unit(figures[name], found.unit(name)) + basis
        print(f"  {name:<21}{reading:<12}  {_MEANINGS.get(name, '')}".rstrip())
    unseen = [name for name in figures if name not in seen]
    if unseen and found.lineage.time is not None:
        print(f"  not seen: {', '.join(unseen)}")


def _with_unit(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if unit.startswith("1/"):
        return f"{number} per {unit[2:]}"
    return number + unit if unit[:1] in ("", "°") else f"{number} {unit}"


def _rules_text(measured: list["SeriesMeasurement"]) -> str:
    from brwfit.common.files import csv_text

    rows = []
    for found in measured:
        for name, value in (found.growth | found.kinetics).items():
            reading = ["" if math.isnan(value) else value, found.unit(name), found.branch_counts.get(name, "")]
            rows.append([found.name, found.condition, found.synthetic, name, *reading, found.doubtful])
    return csv_text(["colony", "condition", "synthetic", "rule", "value", "unit", "branches", "doubtful"], rows)


def _stems(timed: "Dataset") -> list[str]:
    """Return distinct file stems. A colony's name is a user's text, so it must not lead to another folder."""
    from brwfit.api.batch import distinct_stems

    stems = []
    for colony in timed:
        name = f"{colony.condition}-{colony.name}"
        safe = re.sub(r"[^\w.-]+", "_", name).strip(".-")
        stems.append(_shortened(safe) or "colony")
    return distinct_stems(stems)


def _shortened(name: str) -> str:
    """Cut a name to `LONGEST_STEM` bytes. The middle is left out, since replicates' names differ at the end."""
    encoded = name.encode()
    if len(encoded) <= LONGEST_STEM:
        return name
    half = LONGEST_STEM // 2 - 1
    return (encoded[:half] + b"--" + encoded[-half:]).decode(errors="ignore")


def _frame_name(stem: str, frame: "Frame") -> str:
    return f"{stem}.{frame.time:g}h"


def _protect_inputs(timed: "Dataset", stems: list[str], out: Path | None, options: argparse.Namespace) -> None:
    inputs = {Path(name).resolve() for name in options.images}
    outputs = [out / f"{stem}.{suffix}" for stem in stems for suffix in _SUFFIXES if out]
    for colony, stem in zip(timed, stems, strict=True):
        for frame in colony.frames:
            inputs |= {path.resolve() for path in (frame.image, frame.options.mask) if path}
            if options.masks:
                outputs.append(options.masks / f"{_frame_name(stem, frame)}.png")
    for path in filter(None, [*outputs, options.csv]):
        if path.resolve() in inputs:
            raise InputError(f"{path} is one of the inputs, and would be overwritten; write somewhere else")
    if options.csv:
        refuse_replacing_other_file(options.csv)


def refuse_replacing_other_file(table: Path) -> None:
    """Refuse a path for --csv at which there is a file that is no table."""
    if table.exists() and table.suffix.lower() not in (".csv", ".tsv", ".txt"):
        raise InputError(f"{table} exists and is no table; give --csv the name of a .csv file")


def _save_frame(
    stem: str, options: argparse.Namespace, terminal: "Terminal", frame: "Frame", digitized: "Digitized"
) -> None:
    from brwfit.common.png import png_bytes
    from brwfit.imaging.overlay import overlay

    if options.masks:
        terminal.write(options.masks / f"{_frame_name(stem, frame)}.png", png_bytes(digitized.mask))
    if options.overlays:
        terminal.write(options.overlays / f"{_frame_name(stem, frame)}.overlay.png", png_bytes(overlay(digitized)))


def _table_text(table: "pd.DataFrame") -> str:
    """Format a table that holds none of the user's text, and so needs no guard against formulas."""
    return table.round(4).to_csv(index=False, lineterminator="\n")


def _save_files(found: "SeriesMeasurement", out: Path, stem: str, terminal: "Terminal") -> None:
    from brwfit.common.files import csv_text
    from brwfit.io.trees.lineages import lineage_text
    from brwfit.report.growth.pictures import arrival_picture, curves_chart
    from brwfit.report.style import saved

    terminal.write(out / f"{stem}.lineage.csv", lineage_text(found.lineage))
    terminal.write(out / f"{stem}.arrival.png", saved(found.picture(), "png", dpi=200))
    terminal.write(out / f"{stem}.branches.csv", _table_text(found.branches))
    terminal.write(out / f"{stem}.branches.png", saved(found.branch_picture(), "png"))
    if movie := found.movie():
        terminal.write(out / f"{stem}.movie.webp", movie)
    if found.series:
        tree = arrival_picture(found.lineage, f"{found.title}: traced tree")
        terminal.write(out / f"{stem}.tree.png", saved(tree, "png", dpi=200))
    if found.curves:
        terminal.write(out / f"{stem}.lengths.csv", _table_text(found.branch_lengths))
        columns = found.curves.columns()
        rows = zip(*(values.round(4).tolist() for values in columns.values()), strict=True)
        terminal.write(out / f"{stem}.curves.csv", csv_text(list(columns), rows))
        chart = curves_chart(found.curves)
        chart.suptitle(found.title, parse_math=False)
        terminal.write(out / f"{stem}.curves.png", saved(chart, "png"))
