"""These are the warnings of digitizing. Each is one line with a cause and a remedy.

A `Doubt` says that the mask may be wrong. The others are notes: they say what was chosen or left out, and the colony
that was measured is sound.
"""

from brwfit.common.doubts import Doubt


class SingleFrameDoubt(Doubt):
    """A doubt about what one mask holds. A series settles it by what grows, and so drops it."""

    __slots__ = ()


TOUCHES_RIM = Doubt("the colony touches the rim of the dish and is cut off there; check the overlay, or use --mask")
BARE_INOCULUM = Doubt(
    "an inoculum lies outside the colonies that were found; check the overlay and --inocula, or give --mask"
)
NO_LAYOUT = "the colony reaches the wall from off centre, so a search leaves the wall out; give --inocula X,Y"
TOUCHES_EDGE = Doubt("the colony touches the edge of the image or crop and may be cut off; use a wider view")
POOR_CONTRAST = Doubt("contrast is poor, so the outline is uncertain; check the overlay, or give --channel or --mask")
BRANCHES_LEFT_OUT = Doubt(
    "faint branches lie beside the colony and could not be joined to it; check the overlay, or give --mask"
)
TINY = Doubt("the colony is tiny and may be a speck of dust; check the overlay, and point to it with --center")
LETTERING = Doubt("lettering touches the colony and hides part of it; use a photograph without labels, or --mask")
UNEVEN_LIGHT = Doubt(
    "a shadow or glare lies across the colony, so the outline is uncertain; check the overlay, or give --mask"
)
GLARE = Doubt("glare or a white mark touches the colony and hides its outline there; check the overlay, or give --mask")
REFLECTION = Doubt(
    "glare or a lamp's reflection seems to touch the colony and blur its outline; check the overlay, or give --mask"
)
TOUCHES_NO_DATA = Doubt(
    "pixels without data, or burnt-in annotation, touch the colony and may hide part of it; check the overlay"
)
DATA_ARE_THE_COLONY = Doubt(
    "nothing stands out among the pixels with data, so all are taken as the colony; check the overlay"
)
MAY_BE_A_DISH = SingleFrameDoubt(
    "the mask is a disc with one hole; if that is a dish and the hole is the colony, give --polarity"
)
PARTED = Doubt("the colony meets another, and was parted from it along the faintest line; check the overlay")
CHOOSE = "choose with --center or --crop, or give --colonies each"


def cut_off(in_dish: bool) -> str:
    return TOUCHES_RIM if in_dish else TOUCHES_EDGE


def left_out(things: tuple[str, ...]) -> str:
    return f"left out of the mask: {', '.join(things)}; if that is colony, give --clutter keep"


def kept_in(things: tuple[str, ...]) -> str:
    return Doubt(
        f"the mask seems to hold {', '.join(things)}, measured with the colony; erase what is foreign, or give --crop"
    )


def unclear_class(values: str) -> str:
    return f"it is a label image with the values {values}, and which is the colony is unclear; choose with --label"


def merged_labels(values: str) -> str:
    return Doubt(f"the labels {values} are measured as one colony; if they are classes, choose with --label")


def several_channels(used: str, others: list[str]) -> str:
    return Doubt(
        f"channel {used} is measured, but channel {', '.join(others)} shows something else; choose with --channel"
    )


def several_colonies(count: int) -> str:
    """This is a doubt, since a faint colony that falls apart looks like several."""
    return Doubt(f"there are several colonies ({count}) and only one is measured; {CHOOSE}")


def several_shapes(count: int) -> str:
    return SingleFrameDoubt(f"the mask may hold several colonies ({count}), measured as one; {CHOOSE}")


def several_dishes(count: int) -> str:
    return f"there are several dishes ({count}) and only one colony is measured; {CHOOSE}"


def several_panels(left: int, top: int, width: int, height: int) -> str:
    return (
        f"there are several panels and only the one at x={left}, y={top}, {width} × {height} pixels "
        "is measured; choose with --crop or --center"
    )
