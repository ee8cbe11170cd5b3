"""`brwfit simulate` grows colonies from a preset or a parameter file, and draws them."""

import argparse
import tomllib
from pathlib import Path
from typing import Any

from brwfit.cli.options import SEED, whole
from brwfit.common.errors import InputError, suggestion

USAGE = "--out DIR"
EXAMPLES = """\
examples:
  brwfit simulate --preset favor_density --runs 9 --out colonies
  brwfit simulate --set generations=20 --set weights.cloud=2 --save plot --out deep
  brwfit simulate --params results/wt/best.toml --save mask,movie --out fitted
  brwfit simulate --list
"""
OUTPUTS = ("plot", "mask", "nodes", "newick", "movie")
GRID_RUNS = 9  # The most runs that grid.png shows.


def declare(parser: argparse.ArgumentParser) -> None:
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--preset", metavar="NAME", help="a stored set of parameters (default: equal)")
    start.add_argument("--params", type=Path, metavar="FILE", help="a parameter file, such as a study's best.toml")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter; may repeat"
    )
    parser.add_argument("--runs", type=whole(1, 100_000), default=1, metavar="N", help="colonies to grow (default: 1)")
    parser.add_argument("--seed", type=SEED, default=0, metavar="S", help="run i has seed S + i (default: 0)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder to write to")
    parser.add_argument(
        "--save", default="plot,mask,nodes", metavar="LIST", help=f"any of {','.join(OUTPUTS)} (default: %(default)s)"
    )
    parser.add_argument(
        "--size", type=whole(64, 8192), default=1024, metavar="PIXELS", help="side of a mask (default: 1024)"
    )
    parser.add_argument("--list", action="store_true", help="list the presets and the parameters, and stop")


def run(options: argparse.Namespace) -> None:
    from brwfit.model.presets import preset, read_params

    if options.list:
        return _list()
    wanted = [name.strip() for name in options.save.split(",")]
    for name in set(wanted) - set(OUTPUTS):
        raise InputError(f"--save has no output '{name}'; {suggestion(name, OUTPUTS)}")
    params = read_params(options.params) if options.params else preset(options.preset or "equal")
    params = params.updated(dict(map(_assignment, options.set)))
    if options.out is None:
        raise InputError("no folder to write to; add --out DIR")

    from brwfit.cli.terminal import Terminal
    from brwfit.model.limits import expected_nodes

    expected_nodes(params)
    options.out.mkdir(parents=True, exist_ok=True)
    _grow_and_save(params, options, wanted, Terminal())


def _grow_and_save(params: Any, options: argparse.Namespace, wanted: list[str], terminal: Any) -> None:
    from brwfit.common.png import png_bytes
    from brwfit.imaging.drawing import render
    from brwfit.model.presets import params_text
    from brwfit.model.walk.engine import grow
    from brwfit.report import pictures
    from brwfit.report.style import saved

    makers = {
        "plot": ("plot.png", lambda colony: saved(pictures.pair(colony), "png")),
        "mask": ("mask.png", lambda colony: png_bytes(render(colony, options.size))),
        "nodes": ("nodes.csv", lambda colony: colony.to_dataframe().to_csv(index=False, lineterminator="\n")),
        "newick": ("newick", lambda colony: colony.to_newick()),
        "movie": ("gif", pictures.movie),
    }
    tiles = []
    for run in range(options.runs):
        colony = grow(params, options.seed + run)
        for output in wanted:
            suffix, make = makers[output]
            terminal.write(options.out / f"run-{run:03}.{suffix}", make(colony))
        if "plot" in wanted and options.runs > 1 and run < GRID_RUNS:
            tiles.append(pictures.tile(colony, f"simulated, seed {options.seed + run}"))
        print(f"run-{run:03}  seed {options.seed + run}  {colony}", flush=True)
    if tiles:
        terminal.write(options.out / "grid.png", png_bytes(pictures.grid(tiles)))
    if not (options.params and options.params.resolve() == (options.out / "params.toml").resolve()):
        terminal.write(options.out / "params.toml", params_text(params))


def _assignment(text: str) -> tuple[str, Any]:
    """Parse NAME=VALUE. The value is read as TOML, or as the items of a TOML array, or else as plain text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text} has no value; write it as NAME=VALUE, such as weights.cloud=2")
    for literal in (value, f"[{value}]"):
        try:
            return name, tomllib.loads(f"value = {literal}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return name, value


def _list() -> None:
    from brwfit.model.params import DECLARATIONS, FIELDS
    from brwfit.model.presets import preset_names

    print(f"presets: {', '.join(preset_names())}\n")
    for name, field in FIELDS.items():
        default = f"{field.default:g}" if isinstance(field.default, float) else field.default
        unit = DECLARATIONS[name].unit
        assignment = f"{name} = {default}"
        meaning = f"{field.description} ({unit})" if unit else field.description
        print(f"{assignment:<38} {meaning}")
