"""The warnings of digitizing. Each is one line with a cause and a remedy."""

TOUCHES_RIM = "the colony touches the rim of the dish and is cut off there; use an earlier photograph, or --mask"
TOUCHES_EDGE = "the colony touches the edge of the image or crop and may be cut off; use a wider view"
POOR_CONTRAST = "contrast is poor, so the outline is uncertain; check the overlay, or give --channel or --mask"
TINY = "the colony is tiny and may be a speck of dust; check the overlay, and point to it with --center"
LETTERING = "lettering touches the colony and hides part of it; use a photograph without labels, or --mask"


def several_colonies(count: int) -> str:
    return f"there are several colonies ({count}) and only one is measured; choose with --center or --crop"


def several_shapes(count: int) -> str:
    return f"the mask may hold several colonies ({count}), measured as one; choose with --center or --crop"


def several_dishes(count: int) -> str:
    return f"there are several dishes ({count}) and only one colony is measured; choose with --center or --crop"


def several_panels(left: int, top: int, width: int, height: int) -> str:
    return (
        f"there are several panels and only the one at x={left}, y={top}, {width} × {height} pixels "
        "is measured; choose with --crop or --center"
    )


def several_pages(count: int, noun: str = "pages") -> str:
    return f"the file has {count} {noun} and only the first is measured; choose with --page"


def several_slices(count: int) -> str:
    return f"each time point has {count} slices and only the first is measured; choose with --z-slice"


def oblong_pixels(width: float, height: float) -> str:
    return f"the pixels are {width:.4g} × {height:.4g} µm, so the shape is distorted; resample them to squares"
