"""This module reads label images, in which a pixel's value names an instance or a class and is no brightness."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.measure import label as label_regions

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.mask.marks import without_clutter
from brwfit.imaging.raster import border, extent, fill_holes, largest_component, outline_of, solidity
from brwfit.imaging.shapes import is_branched

LINES_SAMPLED = 300  # About this many rows, and as many columns, are tested for abrupt edges.
MOST_RAMPS = 0.05  # With blur or noise, more than this share of the changes along a line continue the one before.
REGIONS_OF_A_LABEL = 5  # A label lies mostly in this many regions. A photograph's grey level lies in many more.
CONTOUR_SHARE = 0.3  # In a smooth gradient, more than this share of all changes are to the next value.
MOST_CLASSES = 6  # Up to this many values may be classes, such as table, rim, agar and colony. More are instances.
EDGE_SHARE = 0.15  # A class that holds this share of the image's edge is background.
NEARLY_CONVEX = 0.95  # An outline of more than this solidity may be a dish's.
DISH_WIDTH = 0.7  # A round region wider than this share of the image is a dish, whatever it holds.
EXPOSED = 0.2  # The surrounded classes have less than this share of their own outline on the common one.
STRAY = 0.005  # They are more than stray pixels if they hold this share of the whole area.
MOST_VALUES_NAMED = 12  # A message lists at most this many values.


@dataclass(frozen=True)
class Labels:
    """`values` is a (rows, columns) array of labels. Those of a colour image are its colours, as 0xRRGGBB."""

    values: Array
    are_colours: bool = False

    def names(self, chosen: Array) -> str:
        """Format the `chosen` values as a user types them."""
        names = [f"#{value:06x}" if self.are_colours else f"{value:.7g}" for value in chosen[:MOST_VALUES_NAMED]]
        return ", ".join(names) + ", ..." * (len(chosen) > MOST_VALUES_NAMED)

    def select(self, wanted: tuple[float, ...]) -> Mask:
        """Return the pixels with any of the `wanted` values, each of which must occur."""
        present = np.unique(self.values)
        tolerance = 1e-6 if present.dtype.kind == "f" else 0
        matches = np.isclose(present[:, None], wanted, rtol=tolerance, atol=0)
        for value, found in zip(wanted, matches.T, strict=True):
            if not found.any():
                raise InputError(f"no pixel has the label {value:.8g}; give --label one of {self.names(present)}")
        return np.isin(self.values, present[matches.any(axis=1)])


def packed_colours(rgb: Array) -> Array:
    """Pack each colour of a (rows, columns, 3) array of uint8 into one integer."""
    packed = rgb[..., 0].astype(np.int32)
    for channel in (1, 2):
        packed <<= 8
        packed |= rgb[..., channel]
    return packed


def has_abrupt_edges(pixels: Array) -> bool:
    """Tell whether values change in single steps, with no blur or noise. Only some rows and columns are read."""
    ramps = changes = 0
    for lines in (pixels, pixels.swapaxes(0, 1)):
        some = lines[:: 1 + len(lines) // LINES_SAMPLED]
        rises, falls = some[:, 1:] > some[:, :-1], some[:, 1:] < some[:, :-1]
        ramps += int((rises[:, 1:] & rises[:, :-1]).sum() + (falls[:, 1:] & falls[:, :-1]).sum())
        changes += int(rises.sum() + falls.sum())
    return bool(ramps < MOST_RAMPS * changes)


def are_labels(values: Array) -> bool:
    """Tell whether an image with abrupt edges holds three or more labels, and is no posterized photograph."""
    present = np.unique(values)
    if len(present) < 3:
        return False
    ranks = np.searchsorted(present, values)
    ground = np.bincount(border(ranks)).argmax()
    regions = label_regions(ranks, background=ground, connectivity=2)
    areas = np.bincount(regions.ravel())[1:]
    owners = np.zeros(len(areas) + 1, int)
    owners[regions] = ranks
    order = np.lexsort((-areas, owners[1:]))
    sorted_owners = owners[1:][order]
    place_among_its_own = np.arange(len(order)) - np.searchsorted(sorted_owners, sorted_owners)
    if areas[order][place_among_its_own < REGIONS_OF_A_LABEL].sum() < 0.5 * areas.sum():
        return False
    return len(present) <= MOST_CLASSES or not _is_contoured(ranks, int(ground))


def _is_contoured(ranks: Array, ground: int) -> bool:
    """Tell whether the regions are bands of a gradient, which meet the next value more than the background."""
    contours = outline = 0
    for first, second in ((ranks[1:], ranks[:-1]), (ranks[:, 1:], ranks[:, :-1])):
        on_outline = (first == ground) != (second == ground)
        outline += int(on_outline.sum())
        contours += int(((np.abs(first - second) == 1) & ~on_outline).sum())
    all_changes = np.count_nonzero(np.diff(ranks, axis=0)) + np.count_nonzero(np.diff(ranks, axis=1))
    return bool(contours > outline and contours > CONTOUR_SHARE * all_changes)


def colony_in(labels: Labels) -> tuple[Mask, list[str]]:
    """Return the pixels that are neither background nor dish, and any warnings.

    Raises
    ------
    InputError
        It is raised if more than one class could be the colony.
    """
    values = labels.values
    present = np.unique(values)
    on_edge, counts = np.unique(border(values), return_counts=True)
    is_ground = counts == counts.max()
    if len(present) <= MOST_CLASSES:
        is_ground |= counts > EDGE_SHARE * counts.sum()
    shape = ~np.isin(values, on_edge[is_ground])
    has_classes = is_ground.sum() > 1
    unclear = InputError(cautions.unclear_class(labels.names(present)))
    if not shape.any():
        raise unclear
    while (wrapping := _surrounding_value(values, shape)) is not None:
        whole = fill_holes(largest_component(shape))
        inside = shape & (values != wrapping)
        is_convex = solidity(whole) > NEARLY_CONVEX
        holds_branches = is_branched(largest_component(inside))
        if is_convex and (holds_branches or extent(whole) > DISH_WIDTH * min(values.shape)):
            shape, has_classes = inside, True
        elif is_convex or holds_branches:  # A round colony with its inoculum, or a colony with its halo.
            raise unclear
        else:
            break
    kept = np.unique(values[without_clutter(shape).mask])
    if not 1 < len(kept) <= MOST_CLASSES - 2:
        return shape, []
    if has_classes:
        raise unclear
    return shape, [cautions.merged_labels(labels.names(kept))]


def _surrounding_value(values: Array, shape: Mask) -> float | None:
    """Return the value along the outside of the shape's largest component, if other values lie within it."""
    whole = fill_holes(largest_component(shape))
    along, counts = np.unique(values[outline_of(whole) & shape], return_counts=True)
    value = along[counts.argmax()]
    others = whole & shape & (values != value)
    exposed = others & outline_of(whole)
    is_enclosed = exposed.sum() < EXPOSED * outline_of(others).sum()
    if not is_enclosed:
        return None
    # A stray pixel of another class does not make a dish of the colony.
    return float(value) if ndimage.binary_erosion(others).any() or others.sum() > STRAY * whole.sum() else None
