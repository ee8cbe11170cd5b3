"""Run the manual's `sh` and `python` blocks, in a scratch folder, with smaller budgets.

    python scripts/run_docs.py

A `toml` or `python` block whose first line is a comment with a file name is saved under that name. The pictures
that the manual calls the user's own are synthetic here. `text` blocks need a network, a cluster, a person or many
minutes, and are not run.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import brwfit
from brwfit.cli.main import run_command
from brwfit.data.catalogue import image_path
from brwfit.imaging.render import render

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = ("photographs", "results", "studies", "model", "observables", "python", "own-models")
BUDGETS = {
    "search": ["--trials", "32"],
    "posterior": ["--simulations", "1500"],
    "compare": ["--trials", "4", "--repeats", "2"],
}


def make_pictures() -> None:
    with Image.open(image_path("colony_fig3a.png")) as image:
        image.save("plate.jpg", quality=95)
    Path("plates").mkdir()
    for seed in range(3):
        Image.fromarray(render(brwfit.simulate(brwfit.preset("trypanosome"), seed), 400)).save(f"plates/{seed}.png")


def budget_of(command: str, words: list[str]) -> list[str]:
    """The posterior is of the paper's model, which is the quickest, unless the line names another."""
    quick_model = ["--model", "paper"] if command == "posterior" and "--model" not in words else []
    return [*BUDGETS.get(command, []), *quick_model]


def run_line(line: str) -> None:
    print(f"$ {line}", flush=True)
    program, command, *rest = shlex.split(line, comments=True)
    if program != "brwfit" or run_command([command, *rest, *budget_of(command, rest)]):
        raise SystemExit(f"failed: {line}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        make_pictures()
        for page in PAGES:
            text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
            for kind, block in re.findall(r"^```(sh|python|toml)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
                if kind == "toml" or re.match(r"# \w+\.py\n", block):
                    Path(block.partition("\n")[0].removeprefix("# ")).write_text(block, encoding="utf-8")
                elif kind == "python":
                    subprocess.run([sys.executable, "-c", block], check=True)
                else:
                    for line in block.splitlines():
                        run_line(line)
        os.chdir(DOCS)


if __name__ == "__main__":
    main()
