"""Run the manual's `sh` and `python` blocks, in a scratch folder, with smaller budgets.

    python -m scripts.docs.run

A `toml` or `python` block whose first line is a comment with a file name is saved under that name. The pictures
that the manual calls the user's own are synthetic here. `text` blocks are output, or need a network, a cluster, a
person or many minutes, and are not run. `tutorials.py` runs the tutorials.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import tomli_w
from PIL import Image

from brwfit.cli.main import run_command
from brwfit.data.catalogue import image_path
from scripts.benchmarks.plates import photograph
from scripts.docs import tutorials
from scripts.verification import independent_colonies

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = [*sorted(DOCS.glob("how-to/*.md")), *sorted(DOCS.glob("reference/*.md")), DOCS / "python.md"]
BUDGETS = {
    "search": ["--trials", "32"],
    "posterior": ["--simulations", "300"],
    "compare": ["--trials", "4", "--repeats", "2"],
}
REACHES = {"plates": (0.8, 0.7, 0.75), "wild-type": (0.8, 0.7, 0.85, 0.75), "mutant": (0.2, 0.1, 0.25, 0.15)}


def blocks_of(page: str) -> list[tuple[str, str]]:
    """The kind and the text of each block that is run."""
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def make_inputs() -> None:
    """Write the files that the manual calls the user's own, and the settings of a quick search."""
    with Image.open(image_path("colony_fig3a.png")) as image:
        image.save("plate.jpg", quality=95)
    for first_seed, (folder, reaches) in zip((0, 10, 20), REACHES.items(), strict=True):
        Path(folder).mkdir()
        for number, reach in enumerate(reaches):
            photograph(reach, first_seed + number, (600, 450)).save(f"{folder}/{number}.png")
    shutil.copytree(independent_colonies.write("creeping", Path("drawn")), ".", dirs_exist_ok=True)
    Path("least.toml").write_text(tomli_w.dumps({"format_version": 1, **tutorials.LEAST_SEARCH}), encoding="utf-8")


def budget_of(command: str, words: list[str]) -> list[str]:
    few_fresh_runs = ["--config", "least.toml"] if command == "search" and "--config" not in words else []
    return [*BUDGETS.get(command, []), *few_fresh_runs]


def run_line(line: str) -> None:
    print(f"$ {line}", flush=True)
    program, command, *rest = shlex.split(line, comments=True)
    if program != "brwfit" or run_command([command, *rest, *budget_of(command, rest)]):
        raise SystemExit(f"failed: {line}")


def run_page(page: str) -> None:
    for kind, block in blocks_of(page):
        if kind == "toml" or re.match(r"# \w+\.py\n", block):
            quick = block.replace("\nseed = ", f"\nfresh_runs = {tutorials.LEAST_SEARCH['fresh_runs']}\nseed = ")
            Path(block.partition("\n")[0].removeprefix("# ")).write_text(quick, encoding="utf-8")
        elif kind == "python":
            subprocess.run([sys.executable, "-c", block], check=True)
        else:
            for line in block.splitlines():
                run_line(line)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        make_inputs()
        for page in PAGES:
            run_page(page.relative_to(DOCS).with_suffix("").as_posix())
        tutorials.run_all()


if __name__ == "__main__":
    main()
