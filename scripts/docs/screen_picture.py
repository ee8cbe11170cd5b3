"""Draw the figure that opens a contrast, for the manual, from a small screen of simulated strains.

python -m scripts.docs.screen_picture
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import brwfit
from brwfit.common.arrays import Mask
from brwfit.common.files import write_atomic
from brwfit.report.contrast.dot_plots import dot_plots
from brwfit.report.contrast.overview import Overview
from brwfit.report.contrast.page import middle_thumbnails
from brwfit.report.style import saved
from brwfit.study.contrast.folder import ContrastFolder
from scripts.docs.run import DOCS

SIDE, PLATES, MICROMETRES_PER_PIXEL = 560, 4, 100
WILD_TYPE = brwfit.preset("trypanosome")
STRAINS = {
    "wild type": {},
    "unchanged": {},
    "branching": {"branching.chance": 0.08},
    "short-lived": {"generations": WILD_TYPE.generations // 3},
}


def plate(colony: brwfit.Colony, pixels_per_unit: float) -> Mask:
    """Draw a colony at a fixed scale, where `render` would fill the picture with it."""
    side = 2 * round(np.abs(colony.xy).max() * pixels_per_unit)
    return np.pad(brwfit.render(colony, side) > 0, (SIDE - side) // 2)


def main() -> None:
    colonies = {
        name: [brwfit.simulate(WILD_TYPE.updated(changes), PLATES * number + seed) for seed in range(PLATES)]
        for number, (name, changes) in enumerate(STRAINS.items())
    }
    scale = 0.48 * SIDE / max(np.abs(colony.xy).max() for each in colonies.values() for colony in each)
    plates = {name: [plate(colony, scale) for colony in each] for name, each in colonies.items()}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        brwfit.contrast(plates, shape_only=True, out=scratch, digitize={"pixel_size": MICROMETRES_PER_PIXEL})
        folder = ContrastFolder(Path(scratch))
        overview = Overview(folder.record, folder.summary().replace(synthetic=True))
        figure = dot_plots(overview, middle_thumbnails(folder, overview))
    write_atomic(DOCS / "pictures" / "screen.png", saved(figure, "png"))


if __name__ == "__main__":
    main()
