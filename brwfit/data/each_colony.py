"""A series whose frames show several colonies is split here into one series for each colony."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.common.progress import Progress
from brwfit.data.frames.frame_notes import FrameNotes
from brwfit.data.frames.mask_frames import read_masks
from brwfit.data.frames.photo_frames import are_ready_masks
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.digitize import NoColonyError, digitize_named, in_reading_order
from brwfit.imaging.film.masks.origins import find_origins
from brwfit.imaging.film.masks.votes import roughness_of, vote_on_arrival
from brwfit.imaging.segmentation import SMALLEST_OF_EACH, Segmentation


class _Start(NamedTuple):
    """This is the number of the frame in which a colony is first seen, and the x and y of a point on it there."""

    frame: int
    center: tuple[float, float]


def each_colony(record: ColonyRecord) -> list[ColonyRecord]:
    """Split a record into its colonies, named NAME#1, NAME#2, ..., if its options ask for each.

    Each is picked by the place where it is first seen. In masks, the colonies are what begins apart and grows. In
    photographs they are those of the last frame, and the plate must not move between frames.
    """
    last = record.frames[-1]
    asked = last.all_options
    if not record.is_series or asked.colonies != "each" or asked.center or asked.inocula:
        return [record]
    starts = _starts_in_masks(record) if are_ready_masks(record.frames) else _starts_in_photographs(record)
    if len(starts) < 2:
        return [record]
    return [
        replace(
            record,
            name=f"{record.name}#{number + 1}",
            frames=tuple(_centred(frame, start.center) for frame in record.frames[start.frame :]),
            warnings=record.warnings if number == 0 else (),
        )
        for number, start in enumerate(starts)
    ]


def _starts_in_masks(record: ColonyRecord) -> list[_Start]:
    film = read_masks(record.frames, Progress(), FrameNotes(record.name))
    roughness = roughness_of(film.registered)
    origins = find_origins(vote_on_arrival(film.registered, roughness), roughness)
    large = np.flatnonzero(origins.areas >= SMALLEST_OF_EACH * origins.areas.max())
    colonies = [Segmentation(origins.owners == number, "light", np.inf, ()) for number in large]
    starts = []
    for colony in in_reading_order(colonies):
        first = int(origins.arrival[colony.mask].min())
        in_last_frame = complex(*_central_pixel(colony.mask & (origins.arrival == first)))
        point = complex(film.registrations[first].motion.inverse(in_last_frame))
        starts.append(_Start(record.frames.index(film.frames[first].frame), (point.real, point.imag)))
    return starts


def _starts_in_photographs(record: ColonyRecord) -> list[_Start]:
    last = record.frames[-1]
    final_masks = _masks(last)
    if len(final_masks) < 2:
        return []
    starts: dict[int, _Start] = {}
    for index, frame in enumerate(record.frames):
        masks = final_masks if frame is last else _masks(frame)
        for mask in masks:
            for number, final in enumerate(final_masks):
                if number not in starts and mask.shape == final.shape and (mask & final).any():
                    starts[number] = _Start(index, _central_pixel(mask & final))
        if len(starts) == len(final_masks):
            break
    return [starts[number] for number in sorted(starts)]


def _masks(frame: Frame) -> list[Mask]:
    options = frame.options.model_copy(update={"colonies": "each"})
    with suppress(NoColonyError), frame.naming_errors():
        return [found.mask for found in digitize_named(frame.label, frame.image, options).values()]
    return []


def _central_pixel(mask: Mask) -> tuple[float, float]:
    """Return the x and y of the mask's pixel that is nearest to its centroid."""
    points = np.argwhere(mask)
    y, x = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    return float(x), float(y)


def _centred(frame: Frame, center: tuple[float, float]) -> Frame:
    return replace(frame, options=frame.options.model_copy(update={"center": center, "colonies": "one"}))
