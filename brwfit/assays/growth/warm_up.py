"""A worker compiles what a timed run needs, while the first process compiles the tracing of the targets."""

from brwfit.assays.growth.observers import final_frame, timed_tree
from brwfit.imaging import drawing
from brwfit.model.built_in import built_in
from brwfit.model.starts.growth import Readings, timed_space
from brwfit.observables.tree.reader import EventReader

_SMALL_COLONY = Readings(0, 10, 0.5, total_length=3000, tip_count=20, tip_speed=50, doubling_time=3, side_share=0.5)
_FRAME = 64


def warm_up() -> None:
    """Grow, read and draw a small colony, which fills the cache of compiled code."""
    model, space = built_in("colony"), timed_space(_SMALL_COLONY)
    values = space.fixed | space.start
    grown = model.run(values, 0)
    assert grown is not None
    tree = timed_tree(grown)
    EventReader.of([tree])
    final_frame(tree, _FRAME)
    drawing.warm_up()
    model.warm_up(values)
