"""The masks of one colony are joined into a `Series`, with each frame as evidence about every other.

1. `mask_frames.py` reads the frames, leaves out bad ones, and registers the rest.
2. `imaging/film/masks/votes.py` finds when each pixel was covered.
3. `imaging/film/masks/origins.py` tells the colony from its neighbours and from the background.
4. The result is checked against the frames.
"""

from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import Doubt
from brwfit.common.progress import Progress
from brwfit.data.frames.frame_notes import FrameNotes
from brwfit.data.frames.loaded import (
    VIEW_SIDE,
    FrameView,
    LoadedSeries,
    OnFrame,
    viewed_frames,
)
from brwfit.data.frames.mask_frames import MaskFilm, read_masks
from brwfit.data.records import ColonyRecord
from brwfit.imaging import cautions
from brwfit.imaging.film.masks.origins import Origins, find_origins
from brwfit.imaging.film.masks.votes import roughness_of, vote_on_arrival
from brwfit.imaging.film.motion import Motion
from brwfit.imaging.film.series import NEVER, Series, series_corner
from brwfit.imaging.raster import border, components_touching, dilate, fitted_shape
from brwfit.imaging.segmentation import SMALLEST_OF_EACH

NOTABLE = 0.01  # Background is mentioned if it has this share of the colony's area.
RIVAL = 0.1  # It is a doubt if a neighbour that touches has this share of the colony's area, and none was chosen.
DISAGREEMENT = 0.25  # A frame disagrees if this share of its colony, or of the result's at its time, is not in both.
MANY_DISAGREE = 0.25  # It is a doubt if the last frame disagrees, or more than this share of all.


def join_masks(
    colony: ColonyRecord, progress: Progress, on_frame: OnFrame | None, are_ready: bool = True
) -> LoadedSeries:
    """Find when each pixel of a colony arrived, from all its masks.

    Unless the frames `are_ready` masks, each is segmented by itself. The other arguments are those of `load_series`.
    """
    notes = FrameNotes(colony.name)
    film = read_masks(colony.frames, progress, notes, are_ready)
    roughness = roughness_of(film.registered)
    covered = vote_on_arrival(film.registered, roughness)
    arrival = _own_arrival(film, covered, roughness, notes)
    foreign = (covered != NEVER) & (arrival == NEVER)
    if border(foreign).any() and not border(arrival != NEVER).any():
        notes.withdraw(cautions.TOUCHES_EDGE)
    areas = _compare_with_frames(film, arrival, foreign, roughness, notes, on_frame)

    last = film.frames[-1].found
    frames = (*film.before, *(read.frame for read in film.frames))
    numbered = np.where(arrival == NEVER, NEVER, arrival + np.uint16(len(film.before)))
    times = np.array([frame.time for frame in frames])
    series = Series.from_arrival(numbered, times, last.options.pixel_size, film.center)
    areas = np.pad(areas, (len(film.before), 0))
    series = replace(series, roughness=roughness * series.scale, frame_areas=areas * series.scale**2)
    warnings = (*colony.warnings, *notes.warnings)
    return LoadedSeries(series, warnings, last.synthetic, _views(film, arrival), _placements(film, arrival))


def _placements(film: MaskFilm, arrival: Array) -> tuple[Motion, ...]:
    """Return where the series lies in each frame. Those with no colony yet are taken to lie as the first with one."""
    uncropped = Motion(1, series_corner(arrival != NEVER))
    placements = [registration.motion.inverse.after(uncropped) for registration in film.registrations]
    return (*placements[:1] * len(film.before), *placements)


def _own_arrival(film: MaskFilm, covered: Array, roughness: float, notes: FrameNotes) -> Array:
    """Keep the colony that the user pointed to, or else the largest, and say what else there is."""
    last = film.frames[-1].frame
    options, center = last.all_options, film.center
    if options.inocula or (options.clutter == "keep" and center is None):
        return covered
    origins = find_origins(covered, roughness, center)
    chosen = int(origins.areas.argmax()) if center is None else origins.nearest(center)
    own = origins.owners == chosen
    # What is too small to count as a neighbour is a piece of the colony if it touches, and otherwise a mark.
    minor = (origins.areas < SMALLEST_OF_EACH * origins.areas[chosen])[origins.owners] & (origins.owners > 0)
    if minor.any():
        own = components_touching(own | minor, own)
    _note_neighbours(origins, own, is_chosen=center is not None, notes=notes)
    marks = (origins.background | minor) & ~own
    if np.count_nonzero(marks) > NOTABLE * np.count_nonzero(own):
        notes.add(None, cautions.left_out(("marks that did not grow from the colony",)))
    return np.where(own, origins.arrival, NEVER)


def _note_neighbours(origins: Origins, own: Mask, is_chosen: bool, notes: FrameNotes) -> None:
    area = np.count_nonzero(own)
    count = int(np.count_nonzero(origins.areas >= SMALLEST_OF_EACH * area))
    if count == 1:
        return
    if not is_chosen:
        notes.pass_on(None, cautions.several_colonies(count))
    touching = np.count_nonzero(components_touching(origins.owners > 0, own)) - area
    if touching:
        parted = "the colony meets another, and each keeps what it reached first; check the picture of arrival times"
        is_rival = not is_chosen and touching > RIVAL * area
        notes.add(None, Doubt(parted) if is_rival else parted)


def _compare_with_frames(
    film: MaskFilm, arrival: Array, foreign: Mask, roughness: float, notes: FrameNotes, on_frame: OnFrame | None
) -> Array:
    """Return the colony's area in each frame's own mask, and note a doubt if those masks contradict the result."""
    slack = 1 + round(roughness)
    near = ndimage.minimum_filter(arrival, 2 * slack + 1)
    is_foreign = np.where(arrival == NEVER, dilate(foreign, slack), False)
    pixels = np.flatnonzero(arrival != NEVER)
    areas, misfits = [], []
    for number, (read, registration) in enumerate(zip(film.frames, film.registrations, strict=True)):
        mask, shown = film.masks[number], film.registered[number]
        own = shown & ~is_foreign
        if (own & (near == NEVER)).any():  # Specks that come and go are no part of the colony.
            own = components_touching(own, near <= number)
        if foreign.any():  # Nor is the background on which it will lie.
            own &= near <= number
        share = np.count_nonzero(own) / (np.count_nonzero(shown) or 1)
        areas.append(np.count_nonzero(mask) * abs(registration.motion.factor) ** 2 * share)
        misfits.append(_misfit(own, near > number, pixels[arrival.flat[pixels] <= number], slack))
        if on_frame:
            if share < 1:
                mask &= ~registration.motion.inverse.apply(shown & ~own, mask.shape)
            on_frame(read.frame, replace(read.found, mask=mask, preview=read.preview))
    disagrees = np.array(misfits) > DISAGREEMENT
    if disagrees[-1] or disagrees.mean() > MANY_DISAGREE:
        worst = int(np.argmax(misfits))
        note = f"the mask differs by {misfits[worst]:.0%} from what the frames show together; check the masks"
        notes.add(film.frames[worst].frame, Doubt(note))
    return np.array(areas)


def _misfit(mask: Mask, is_bare: Mask, expected: Array, slack: int) -> float:
    """Return the share of a mask that lies on bare ground, or that of the `expected` pixels it lacks, if greater."""
    surplus = np.count_nonzero(mask & is_bare) / (np.count_nonzero(mask) or 1)
    lacking = expected[~mask.flat[expected]]
    if len(lacking) > DISAGREEMENT * len(expected):
        lacking = lacking[~dilate(mask, slack).flat[lacking]]
    return float(max(surplus, len(lacking) / max(1, len(expected))))


def _views(film: MaskFilm, arrival: Array) -> tuple[FrameView, ...]:
    """Make small copies of frames from throughout the film, as they lie in the last."""
    height, width = fitted_shape(arrival.shape, VIEW_SIDE)
    to_view = Motion.resizing(width / arrival.shape[1])
    corner = complex(to_view(series_corner(arrival != NEVER)))
    views = []
    for number in viewed_frames(len(film.frames)):
        read, motion = film.frames[number], film.registrations[number].motion
        shape = film.masks.shapes[number]
        size = max(1, round(shape[1] * abs(to_view.factor * motion.factor)))
        small = Image.fromarray(read.preview).resize((size, max(1, round(size * shape[0] / shape[1]))))
        onto_view = to_view.after(motion).after(Motion.resizing(size / shape[1]).inverse)
        view = onto_view.warp(small, (height, width), Image.Resampling.BILINEAR)
        assert read.frame.time is not None
        views.append(FrameView(read.frame.time, np.array(view), abs(to_view.factor), corner))
    return tuple(views)
