"""Keeping the frames of one colony from passing for replicates, which would feign certainty."""

from collections.abc import Sequence
from pathlib import Path

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.imaging.film.nesting import find_nesting
from brwfit.io.tables import reading as tables

_REMEDY = "give only the last frame of each colony, or list them in a table with the columns image, colony and time_h"


def check_replicates(masks: Sequence[tuple[str, Mask]], progress: Progress) -> None:
    """Refuse named masks of which two show one colony, and warn if they may."""
    nesting = find_nesting([mask for _, mask in masks])
    if nesting is None:
        return
    earlier, later = masks[nesting.earlier][0], masks[nesting.later][0]
    if nesting.is_certain:
        raise InputError(
            f"{earlier} fits inside {later} branch for branch, so they are frames of one colony, not replicates; "
            f"{_REMEDY}"
        )
    progress.warn(
        f"from {earlier} to {later} each image lies inside the next, like frames of one colony, yet they are taken "
        f"for replicates; if they are frames, {_REMEDY}"
    )


def last_frames(table: Path) -> list[int]:
    """Return the places of the rows of a measured table that stand for their colonies: the last of each in time."""
    latest: dict[tuple[str, str | int], tuple[float, int]] = {}
    for index, row in enumerate(tables.read_table(table, ["frame_size"]).rows):
        age = row.optional_number("time_h")
        is_frame = bool(row.text("colony")) and age is not None
        key = (row.text("condition"), row.text("colony") if is_frame else index)
        if key not in latest or (age or 0) > latest[key][0]:
            latest[key] = (age or 0, index)
    return [index for _, index in latest.values()]
