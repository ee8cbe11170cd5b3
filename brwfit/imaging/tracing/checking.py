"""A traced tree is checked against its series: it should pass through all of the colony, at the times shown.

Even then it lacks the branches that lie too close to be told apart, so their share is estimated too.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.measure import perimeter_crofton

from brwfit.common.arrays import Array
from brwfit.imaging.film.series import NEVER, Series
from brwfit.imaging.raster import dilate, erode, fill_holes
from brwfit.imaging.tracing.redating import dating_tolerance
from brwfit.model.lineage import Lineage

MOST_UNTRACED = 0.15  # The share of the colony's area that may lie far from every branch and from the inoculum.
MOST_MISDATED = 0.1  # The share of the tree's length whose times may contradict the frames.
MOST_MERGED = 0.15  # The share of the length that may be hidden where branches run together.
# A node accounts for the colony within so many pixels, plus so many times its own distance to the outline.
NODE_REACH = (4.0, 2.0)
_COMPASS = np.append(np.exp(0.25j * np.pi * np.arange(8)), 0)  # The rim of a unit disc, and its centre.


def doubts(series: Series, lineage: Lineage) -> list[str]:
    """Say where a traced tree disagrees with its series.

    Parameters
    ----------
    series : Series
        The frames of one colony, binned or not.
    lineage : Lineage
        The tree that `trace_series` read from them.

    Returns
    -------
    list of str
        One line for each disagreement, with its cause and a remedy. It is empty if the two agree.

    Examples
    --------
    >>> from brwfit.imaging.tracing import trace_series
    >>> early, late = np.zeros((2, 9, 90), bool)
    >>> early[4, 5:15] = late[4, 5:85] = True
    >>> series = Series.from_masks([early, late], times=[1, 3], center=5 + 4j)
    >>> doubts(series, trace_series(series))
    []
    >>> len(doubts(series, trace_series(series).until(2)))
    1
    """
    series = series.coarsened()
    clearance = ndimage.distance_transform_edt(series.mask())
    nodes = lineage.positions.conjugate() / series.scale + series.center
    found = []
    untraced = _untraced_share(series, nodes, clearance)
    if untraced > MOST_UNTRACED:
        found.append(
            f"{untraced:.0%} of the colony lies far from every traced branch, as specks or as a sheet; "
            "check the masks, and crop out what is no colony or end the series before its branches merge"
        )
    misdated = _misdated_share(series, lineage, nodes, clearance)
    if misdated > MOST_MISDATED:
        found.append(
            f"the times of {misdated:.0%} of the tree's length contradict the frames in which it appeared; "
            "check the masks for gaps, drift or a neighbour that touches, and leave out the frames that have them"
        )
    merged = _merged_share(series)
    if merged > MOST_MERGED:
        found.append(
            f"the branches are so crowded that about {merged:.0%} of their length has merged, so lengths and "
            "forks are misread; end the series earlier, or film with finer pixels and in sharper focus"
        )
    return found


def _values_at(image: Array, points: Array) -> Array:
    """Return the pixel nearest to each of `points`, which are column + 1j × row."""
    rows = np.clip(np.rint(points.imag).astype(int), 0, image.shape[0] - 1)
    columns = np.clip(np.rint(points.real).astype(int), 0, image.shape[1] - 1)
    return np.asarray(image[rows, columns])


def _untraced_share(series: Series, nodes: Array, clearance: Array) -> float:
    """Return the share of the colony's area that neither its nearest node nor the inoculum accounts for."""
    rows, columns = np.nonzero(series.mask())
    pixels, half_widths = NODE_REACH
    distance, nearest = KDTree(np.column_stack([nodes.real, nodes.imag])).query(np.column_stack([columns, rows]))
    is_far = distance > pixels + half_widths * _values_at(clearance, nodes)[nearest]
    body_radius = max(series.core_radius / series.scale, float(_values_at(clearance, np.array([series.center]))[0]))
    is_outside = np.abs(columns + 1j * rows - series.center) > pixels + body_radius
    return np.count_nonzero(is_far & is_outside) / len(rows)


def _merged_share(series: Series) -> float:
    """Estimate the share of the length that is hidden where branches lie within a width of each other.

    Closing the gaps of up to two pixels shows how much outline each further pixel of width would cost, and that rate is
    extrapolated back to no width. Only enclosed gaps count, since branches that keep their distance enclose none.
    """
    mask = series.mask()
    closed = erode(dilate(mask, 1), 3) & fill_holes(mask)
    loss_per_pixel = (perimeter_crofton(mask) / perimeter_crofton(closed | mask) - 1) / 2
    hidden = loss_per_pixel * series.width / series.scale
    return float(hidden / (1 + hidden)) if hidden > 0 else 0.0


def _misdated_share(series: Series, lineage: Lineage, nodes: Array, clearance: Array) -> float:
    """Return the share of the tree's length that is dated well before or after the colony arrived there.

    A round tip covers a point before its centre gets there, so any arrival in a node's inscribed disc will do.
    """
    lengths = lineage.edge_lengths
    if lineage.time is None or not lengths.any():
        return 0.0
    radii = np.maximum(_values_at(clearance, nodes) - 1, 1)
    arrivals = np.ma.masked_equal(_values_at(series.arrival, nodes[:, None] + radii[:, None] * _COMPASS), NEVER)
    frames = np.searchsorted(series.times, lineage.time)
    error = np.maximum(arrivals.min(axis=1) - frames, frames - arrivals.max(axis=1)).filled(0)
    is_misdated = error > dating_tolerance(len(series))
    return float(lengths[is_misdated].sum() / lengths.sum())
