"""Contrast yeast-500 with yeast-50, and keep the small results in studies/.

    python -m scripts.studies.contrast

The contrast's folder is results/published/contrast-yeast, where a second call resumes.
"""

import shutil
from pathlib import Path

from brwfit.cli.main import run_command
from scripts.fitting_tools import STUDIES, parser_for

FOLDER = Path("results", "published", "contrast-yeast")
KEPT = {
    "tables/tests.csv": "contrast-yeast.csv",
    "tables/effects.csv": "contrast-yeast-effects.csv",
    "tables/parameters.csv": "contrast-yeast-parameters.csv",
    "figures/effects-001.svg": "contrast-yeast.svg",
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--jobs", default="-1")
    if run_command(["contrast", "yeast-50", "yeast-500", "--out", str(FOLDER), f"--jobs={parser.parse_args().jobs}"]):
        raise SystemExit(1)
    for source, name in KEPT.items():
        shutil.copyfile(FOLDER / source, STUDIES / name)


if __name__ == "__main__":
    main()
