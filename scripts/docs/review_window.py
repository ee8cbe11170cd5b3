"""Take the manual's picture of `brwfit review`, on a synthetic plate with a scratch. It needs napari and a screen.

xvfb-run -a -s "-screen 0 1400x900x24" python -m scripts.docs.review_window
"""

import tempfile
from contextlib import chdir
from pathlib import Path

import napari
import numpy as np
from PIL import Image, ImageDraw
from qtpy.QtTest import QTest

import brwfit
from brwfit.data.repairs.session import Review
from brwfit.imaging.drawing import render
from brwfit.review.panel import show
from scripts.docs.run import DOCS
from scripts.verification import film_rigs

SIDE = 500


def write_plate(folder: Path) -> None:
    """Photograph a simulated colony, with a scratch that touches it."""
    colony = Image.fromarray(render(brwfit.simulate(brwfit.preset("trypanosome"), 1), SIDE - 120))
    scene = Image.fromarray(np.pad(colony, 60))
    ImageDraw.Draw(scene).line([SIDE / 2, SIDE / 2, 0.97 * SIDE, SIDE / 4], "white", 4)
    film_rigs.write([np.array(scene)] * 2, [0, 1], 40.0, film_rigs.Rig(grain=0.01, dust=60), folder)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        write_plate(Path("plates"))
        viewer = napari.Viewer()
        viewer.window.resize(1250, 680)
        panel = show(Review(["plates"]), viewer)
        QTest.qWait(500)
        viewer.reset_view()
        panel.editor.await_branch()
        QTest.qWait(500)
        picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
        viewer.close()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(
        DOCS / "pictures" / "synthetic-review.png", optimize=True
    )


if __name__ == "__main__":
    main()
