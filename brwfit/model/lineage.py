"""A timed tree in real units: traced by hand, read from images, or simulated."""

from dataclasses import dataclass

from brwfit.common.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Lineage:
    """One row for each node. A parent always comes before its children.

    Attributes
    ----------
    xy : ndarray of shape (n, 2)
        Positions in `length_unit`, with y pointing up.
    parent : ndarray of shape (n,)
        The row of each node's parent, or −1 for a root.
    time : ndarray of shape (n,), or None
        Hours since inoculation at which growth reached each node. None where the source has no times.
    length_unit : str
        "µm", or "px" where the pixel size is unknown.
    """

    xy: Array
    parent: Array
    time: Array | None
    length_unit: str = "µm"

    def __len__(self) -> int:
        return len(self.parent)
