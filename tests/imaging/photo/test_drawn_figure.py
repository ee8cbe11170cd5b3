import numpy as np

from drawn_scenes import SIDE, lettered, photograph, through_jpeg, tree
from twin_checks import check_panels

GUTTER = 8


def test_a_drawn_figure_warns_of_its_panels_and_each_plate_can_be_cropped():
    plates = [
        lettered(photograph(tree(seed, radius=0.25), seed=seed), label, (150, 300), 24)
        for seed, label in enumerate(["WT", "ntrB"])
    ]
    figure = through_jpeg(np.hstack([np.pad(plate, GUTTER, constant_values=255) for plate in plates]), 90)
    check_panels(figure, [(left, GUTTER, SIDE, SIDE) for left in (GUTTER, SIDE + 3 * GUTTER)])
