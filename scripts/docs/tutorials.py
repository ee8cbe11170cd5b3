"""Run the tutorials' code as a reader would, but with no network and with the least budgets.

A page's `python` blocks run one after another, as in a notebook. Synthetic plates stand in for the fetched photographs.
"""

import re
import runpy
import shlex
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tomli_w

import brwfit
from brwfit.cli.main import run_command
from brwfit.data.catalogue import ReplicateSet
from scripts.benchmarks.plates import photograph

TUTORIALS = Path(__file__).resolve().parents[2] / "docs" / "tutorials"
PAGES = ("plates", "film", "fit", "own-rule")
LEAST_SEARCH = {"trials": 4, "fresh_runs": 10}  # Just enough to show that the code runs.
_PLATES_OF_A_SET = 4


def blocks_of(page: str) -> list[tuple[str, str]]:
    """The kind and the text of each block that is run."""
    text = (TUTORIALS / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def drawn_in_place_of_fetched(replicates: ReplicateSet, folder: Path, mirror: str | None) -> Iterator[Path]:
    photographs = [folder / file["name"] for file in replicates.files if file["name"].startswith("photographs/")]
    for number, path in enumerate(photographs[:_PLATES_OF_A_SET]):
        path.parent.mkdir(parents=True, exist_ok=True)
        photograph(0.7, 100 * replicates.colonies + number, (400, 300)).save(path)
        yield path


def least_fit(*targets: Any, fit: Callable[..., brwfit.Fit] = brwfit.fit, **settings: Any) -> brwfit.Fit:
    return fit(*targets, **settings | LEAST_SEARCH, jobs=1)


def run_line(line: str) -> None:
    print(f"$ {line}", flush=True)
    program, *words = shlex.split(line)
    if words[0] == "search":
        Path("least.toml").write_text(tomli_w.dumps({"format_version": 1, **LEAST_SEARCH}), encoding="utf-8")
        words += ["--config", "least.toml", "--jobs", "1"]
    if program != "brwfit" or run_command(words):
        raise SystemExit(f"failed: {line}")


def run_page(page: str, blocks: int | None = None) -> dict[str, Any]:
    """Run a page, or its first few blocks, in the current folder. Return the names that its Python code leaves."""
    names: dict[str, Any] = {}
    with patch("brwfit.fit", least_fit), patch("brwfit.data.catalogue.fetch", drawn_in_place_of_fetched):
        for number, (kind, block) in enumerate(blocks_of(page)[:blocks]):
            if kind == "python":
                script = Path(f"{page}-{number}.py")  # A study takes the checksum of users' code from its source file.
                script.write_text(block, encoding="utf-8")
                names = runpy.run_path(str(script), names)
            else:
                for line in block.splitlines():
                    run_line(line)
    return names


def run_all() -> None:
    """Run each page in an empty folder of its own, so that it can lean on no other's files."""
    for page in PAGES:
        folder = Path(f"tutorial-{page}")
        folder.mkdir()
        with chdir(folder):
            run_page(page)
