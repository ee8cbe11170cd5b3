"""Draw the manual's picture of the page that `brwfit measure --out` writes. It needs Chromium.

python -m scripts.docs.plates_page
"""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image, PngImagePlugin

import brwfit
from scripts.benchmarks.plates import photograph
from scripts.docs.run import DOCS

STRAINS = {"wild-type": (0.8, 0.7, 0.85, 0.75), "mutant": (0.2, 0.0, 0.25, 0.15)}  # Each colony's reach.


def main() -> None:
    label = PngImagePlugin.PngInfo()
    label.add_text("brwfit", "synthetic")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for first_seed, (strain, reaches) in zip((0, 10), STRAINS.items(), strict=True):
            (folder / strain).mkdir()
            for number, reach in enumerate(reaches, 1):
                image = photograph(reach, first_seed + number, (800, 600))
                image.save(folder / strain / f"plate-{number}.png", pnginfo=label)
        brwfit.measure_all([folder / strain for strain in STRAINS], dish_mm=90, out=folder / "week")
        shot, page = folder / "page.png", folder / "week" / "plates.html"
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,965"]
        subprocess.run(["chromium", *flags, f"--screenshot={shot}", page], check=True, capture_output=True)
        with Image.open(shot) as image:
            image.convert("RGB").save(DOCS / "pictures" / "plates-page.jpg", quality=85, subsampling=0)


if __name__ == "__main__":
    main()
