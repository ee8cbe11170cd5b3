"""A series whose frames show several colonies is split here into one series for each colony."""

from dataclasses import replace

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.digitize import NO_COLONY, digitize_named
from brwfit.imaging.options import options_for


def each_colony(record: ColonyRecord) -> list[ColonyRecord]:
    """Split a record into the colonies of its last frame, named NAME#1, NAME#2, ..., if its options ask for each.

    Each is picked in every frame by the place where it is first seen, so the plate must not move between frames.
    """
    last = record.frames[-1]
    asked = options_for(last.image, last.options)
    if not record.is_series or asked.colonies != "each" or asked.center or asked.inocula:
        return [record]
    final_masks = _masks(last)
    if len(final_masks) < 2:
        return [record]
    centers: dict[int, tuple[float, float]] = {}
    first_frames = {}
    for index, frame in enumerate(record.frames):
        masks = final_masks if frame is last else _masks(frame)
        for mask in masks:
            for number, final in enumerate(final_masks):
                if number not in centers and mask.shape == final.shape and (mask & final).any():
                    centers[number], first_frames[number] = _central_pixel(mask & final), index
        if len(centers) == len(final_masks):
            break
    return [
        replace(
            record,
            name=f"{record.name}#{number + 1}",
            frames=tuple(_centred(frame, centers[number]) for frame in record.frames[first_frames[number] :]),
            warnings=record.warnings if number == 0 else (),
        )
        for number in range(len(final_masks))
    ]


def _masks(frame: Frame) -> list[Mask]:
    try:
        options = frame.options.model_copy(update={"colonies": "each"})
        return [found.mask for found in digitize_named(frame.label, frame.image, options).values()]
    except InputError as error:
        if NO_COLONY in str(error):
            return []
        raise InputError(f"{frame.label}: {str(error).removeprefix(f'{frame.image}: ')}") from None


def _central_pixel(mask: Mask) -> tuple[float, float]:
    """Return the x and y of the mask's pixel that is nearest to its centroid."""
    points = np.argwhere(mask)
    y, x = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    return float(x), float(y)


def _centred(frame: Frame, center: tuple[float, float]) -> Frame:
    return replace(frame, options=frame.options.model_copy(update={"center": center, "colonies": "one"}))
