"""The tables that give every branch: a row for each, and a row for each at each time.

Branches are numbered from 1 in the order in which they started, so a mother's number is below her daughters'.
"""

from typing import TYPE_CHECKING

import numpy as np

from brwfit.common.arrays import Array
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import TIME_TOLERANCE
from brwfit.observables.tree.branch_widths import branch_widths
from brwfit.observables.tree.branches import Branches
from brwfit.observables.tree.curves import column_unit

if TYPE_CHECKING:
    import pandas as pd


def branch_numbers(branches: Branches) -> Array:
    """Return the number by which the tables and the picture know each branch."""
    numbers = np.empty(len(branches), int)
    numbers[np.argsort(branches.start_time, kind="stable")] = np.arange(1, len(branches) + 1)
    return numbers


def branch_table(branches: Branches, series: Series | None) -> "pd.DataFrame":
    """Give each branch a row. Widths need the `series` from which the tree was traced, and are NaN without it."""
    import pandas as pd

    length, time = column_unit(branches.lineage.length_unit), branches.lineage.time_unit
    numbers = branch_numbers(branches)
    columns = {
        "branch": numbers,
        "mother": np.where(branches.mother < 0, -1, numbers[branches.mother]),
        "kind": branches.to_dataframe()["kind"],
        f"start_{time}": branches.start_time,
        f"end_{time}": branches.end_time,
        f"length_{length}": branches.length,
        f"speed_{length}_{time}": branches.speed,
        "angle_deg": np.abs(branches.angle),
        f"width_{length}": np.nan if series is None else branch_widths(branches, series),
    }
    return pd.DataFrame(columns).sort_values("branch", ignore_index=True)


def length_table(branches: Branches, times: Array) -> "pd.DataFrame":
    """Give each branch a row for each of the increasing `times` by which it had started, with its length then."""
    import pandas as pd

    lineage, numbers = branches.lineage, branch_numbers(branches)
    limits = times + TIME_TOLERANCE * np.abs(times)
    grown = np.zeros((len(branches), len(times) + 1))  # The last column takes what grew after the last time.
    if lineage.time is not None:
        places = numbers[branches.branch_of_node] - 1, np.searchsorted(limits, lineage.time)
        np.add.at(grown, places, lineage.edge_lengths)
    rows, frames = np.nonzero(np.sort(branches.start_time)[:, None] <= limits)
    columns = {
        "branch": rows + 1,
        f"time_{lineage.time_unit}": times[frames],
        f"length_{column_unit(lineage.length_unit)}": grown.cumsum(axis=1)[rows, frames],
    }
    return pd.DataFrame(columns)
