import numpy as np
import tifffile

from drawn_scenes import tree
from twin_checks import check_frame_and_inverting_palette


def test_drawn_masks_with_a_frame_or_an_inverting_palette(tmp_path):
    levels = tree().astype(np.uint8) * 255
    framed, inverted = tmp_path / "framed.tif", tmp_path / "inverted.tif"
    tifffile.imwrite(framed, np.pad(levels, 1, constant_values=255))
    white_to_black = np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 256, (3, 1))  # As ImageJ writes it.
    tifffile.imwrite(inverted, levels, photometric="palette", colormap=white_to_black)
    check_frame_and_inverting_palette(framed, inverted)
