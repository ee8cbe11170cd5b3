"""A timed tree in real units: traced by hand, read from images, or simulated."""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError

# Times that differ by less than this share are the same time: 55 × 0.3 is not exactly 16.5.
TIME_TOLERANCE = 1e-9
# The columns of a lineage file, by unit.
POSITION_COLUMNS = {"µm": ("x_um", "y_um"), "px": ("x_px", "y_px"), "steps": ("x", "y")}
TIME_COLUMNS = {"h": "time_h", "generations": "generation"}


@dataclass(frozen=True, eq=False, repr=False)
class Lineage:
    """A tree held as arrays with one row for each node. A parent always comes before its children.

    Attributes
    ----------
    xy : ndarray of shape (n, 2)
        Positions in `length_unit`, with y pointing up.
    parent : ndarray of shape (n,)
        The row of each node's parent, or −1 for a root.
    time : ndarray of shape (n,), or None
        Hours since inoculation at which growth reached each node. None where the source has no times.
    length_unit : str
        "µm", or "px" where the pixel size is unknown, or "steps" for a simulation with no real units.
    time_unit : str
        "h", or "generations" for such a simulation.
    """

    xy: Array
    parent: Array
    time: Array | None
    length_unit: str = "µm"
    time_unit: str = "h"

    def __len__(self) -> int:
        return len(self.parent)

    def __repr__(self) -> str:
        span = "no times"
        if self.time is not None and len(self):
            span = f"{self.time.min():g} to {self.time.max():g} {self.time_unit}"
        return f"Lineage({len(self):,} nodes, {span}, in {self.length_unit})"

    @property
    def positions(self) -> Array:
        """Each node's position as the complex number x + iy."""
        return self.xy[:, 0] + 1j * self.xy[:, 1]

    @property
    def edge_lengths(self) -> Array:
        """The distance from each node to its parent; 0 for a root."""
        positions = self.positions
        return np.where(self.parent < 0, 0.0, np.abs(positions - positions[self.parent]))

    @property
    def centre(self) -> complex:
        """The mean position of the roots, as x + iy."""
        return complex(*self.xy[self.parent < 0].mean(axis=0)) if len(self) else 0j

    def columns(self) -> dict[str, Array]:
        """Return the columns of a lineage file: node, parent, and the position and any time, named for their units."""
        x, y = POSITION_COLUMNS[self.length_unit]
        columns = {"node": np.arange(len(self)), "parent": self.parent, x: self.xy[:, 0], y: self.xy[:, 1]}
        return columns if self.time is None else {**columns, TIME_COLUMNS[self.time_unit]: self.time}

    def until(self, time: float) -> "Lineage":
        """Return the tree as it stood at `time`, which is in `time_unit`.

        Examples
        --------
        >>> line = Lineage(np.array([[0, 0], [5, 0], [9, 0]]), np.array([-1, 0, 1]), np.array([0, 1, 2]))
        >>> line.until(1.5)
        Lineage(2 nodes, 0 to 1 h, in µm)
        """
        if self.time is None:
            raise InputError("this lineage has no times; use a table with a time_h column")
        kept = self.time <= time + TIME_TOLERANCE * abs(time)
        while (orphans := kept & (self.parent >= 0) & ~kept[self.parent]).any():
            kept &= ~orphans
        new_rows = np.append(np.cumsum(kept) - 1, -1)  # The last entry maps a root's −1 to itself.
        return replace(self, xy=self.xy[kept], parent=new_rows[self.parent[kept]], time=self.time[kept])
