"""If this fails, measuring has changed, and the bundled tables no longer compare with runs."""

from pathlib import Path

import pandas as pd

from brwfit.data.measured_table import read_table
from twin_checks import check_stored_row

DATA = Path(__file__).parents[1] / "data"


def test_a_released_table_is_what_its_drawn_masks_measure():
    table = DATA / "own-model-format-1" / "targets" / "measurements.csv"
    frame = int(pd.read_csv(table).frame_size[0])
    rows = read_table(table, frame)
    assert len(rows) == 4
    for row in rows:
        check_stored_row(row, DATA / "inputs" / "synthetic-shallow" / row.name, frame, without="variety")
