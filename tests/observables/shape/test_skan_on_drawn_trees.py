import pytest

from known_shapes import strokes, tree
from twin_checks import check_against_skan


@pytest.mark.parametrize(("turn", "width"), [(0.1, 3), (0.8, 5), (2, 7)])
def test_against_skan_on_drawn_skeletons(turn, width):
    check_against_skan(strokes(tree(turn, depth=4, trunk=220), 800, width))
