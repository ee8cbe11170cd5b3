"""One colony over time, held as the frame in which each pixel became colony."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.files import check_format_version, write_atomic
from brwfit.imaging.film.inoculum import branch_width, find_inoculum
from brwfit.imaging.film.orientation import Orientation
from brwfit.imaging.raster import bounds, corner_of
from brwfit.io.images.picture import MAX_PIXELS
from brwfit.model.lineage import TIME_TOLERANCE

FORMAT_VERSION = 1
# Version 1 traced a series as it lay, and took growth to begin at 0 h. Version 2 thinned only the last frame, and
# linked its segments once. A study keeps the version that it began with.
TRACING_VERSION = 3
MAX_FRAMES = 500  # The most frames in one series.
NEVER = np.uint16(65535)  # The arrival of a pixel that is background in every frame.
BORDER = 2  # Blank pixels round the colony, so that kernels may look at any colony pixel's neighbours.
WORKING_WIDTH = 6.0  # Pixels across a branch that suffice to trace it.
WORKING_SIDE = 2000  # Pixels across a colony, past which it is binned however thin its branches are.


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """The frames of one colony, which share one centre and scale. Its size does not grow with the frames.

    Attributes
    ----------
    arrival : ndarray of uint16, shape (rows, columns)
        The number, from 0, of the first frame in which each pixel is colony; `NEVER` elsewhere.
        It is cropped to the colony and a blank border.
    times : ndarray of shape (frames,)
        Hours, increasing. No rule depends on where the clock's zero lies.
    center : complex
        Where growth began, as column + 1j × row of `arrival`.
    pixel_size : float or None
        Micrometres per pixel of the images. If None, lengths are in pixels of the images.
    core_radius : float
        The radius of the drop that the colony started from, in `length_unit`; 0 if it started from a point.
    roughness : float
        How far the outline flickers from frame to frame, in `length_unit`. A bump no higher is not a branch.
    binning : int
        Pixels of the images along one pixel of `arrival`.
    frame_areas : ndarray of shape (frames,), or None
        The area of each frame's own mask, which may hold ground that `arrival` lacks. None for a drawn tree.
    tracing_version : int
        How it is traced; see `TRACING_VERSION`.

    Examples
    --------
    >>> early, late = np.zeros((2, 9, 40), bool)
    >>> early[4, 5:15] = late[4, 5:35] = True
    >>> series = Series.from_masks([early, late], times=[1, 3], pixel_size=2.0)
    >>> series.areas.tolist()
    [40.0, 120.0]
    """

    arrival: Array
    times: Array
    center: complex
    pixel_size: float | None = None
    core_radius: float = 0.0
    roughness: float = 0.0
    binning: int = 1
    frame_areas: Array | None = None
    tracing_version: int = TRACING_VERSION

    @classmethod
    def from_masks(
        cls,
        masks: Iterable[Mask],
        times: Sequence[float] | Array,
        pixel_size: float | None = None,
        center: complex | None = None,
    ) -> "Series":
        """Build a series from the masks of its frames.

        Parameters
        ----------
        masks : iterable of ndarray of bool, shape (rows, columns)
            The frames in order of time. They have one shape and are in register.
        times : sequence of float
            The time of each frame, in hours.
        pixel_size : float, optional
            Micrometres per pixel.
        center : complex, optional
            Where growth began, as column + 1j × row. By default it is found from the first frame.

        Returns
        -------
        Series
        """
        arrival, count, pixels = None, 0, []
        for count, mask in enumerate(masks, 1):
            if arrival is None:
                arrival = np.full(mask.shape, NEVER)
            if mask.shape != arrival.shape:
                raise InputError(f"mask {count} differs in size from the first; give masks of one size")
            arrival[(arrival == NEVER) & (mask > 0)] = count - 1
            pixels.append(np.count_nonzero(mask > 0))
        if arrival is None or count != len(times):
            raise InputError(f"there are {count} masks and {len(times)} times; give a time for each mask")
        series = cls.from_arrival(arrival, times, pixel_size, center)
        return replace(series, frame_areas=np.array(pixels) * series.scale**2)

    @classmethod
    def from_arrival(
        cls,
        arrival: Array,
        times: Sequence[float] | Array,
        pixel_size: float | None = None,
        center: complex | None = None,
    ) -> "Series":
        """Crop an arrival image, and read the inoculum's centre (unless it is given) and radius from it."""
        hours = np.asarray(times, float)
        if not (np.isfinite(hours).all() and (hours >= 0).all() and (np.diff(hours) > 0).all()):
            raise InputError("the frames' times must increase from 0 or later; give hours since inoculation")
        if (arrival == NEVER).all():
            raise InputError("no frame shows a colony; check the images")
        arrival, corner = _cropped(arrival)
        orientation = Orientation.standard(arrival != NEVER, arrival)
        turned = orientation.image(arrival)
        found, radius = find_inoculum(turned == turned.min(), turned != NEVER)
        center = orientation.inverse.point(found) if center is None else center - corner
        return cls(arrival, hours, center, pixel_size, radius * (pixel_size or 1.0))

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        rows, columns = self.arrival.shape
        return f"Series({len(self)} frames, {self.times[0]:g} to {self.times[-1]:g} h, {columns} × {rows} pixels)"

    @property
    def length_unit(self) -> str:
        return "px" if self.pixel_size is None else "µm"

    @property
    def scale(self) -> float:
        """The side of a pixel of `arrival`, in `length_unit`."""
        return (self.pixel_size or 1.0) * self.binning

    @cached_property
    def width(self) -> float:
        """The mean width of a branch outside the core, in `length_unit`."""
        return branch_width(self.mask(), self.center, self.core_radius / self.scale) * self.scale

    @cached_property
    def radii(self) -> Array:
        """The colony's greatest distance from the centre in each frame, in `length_unit`."""
        rows, columns = np.nonzero(self.mask())
        farthest = np.zeros(len(self))
        np.maximum.at(farthest, self.arrival[rows, columns], np.abs(columns + 1j * rows - self.center))
        return np.maximum.accumulate(farthest) * self.scale

    @property
    def areas(self) -> Array:
        """The colony's area in each frame, in the square of `length_unit`."""
        if self.frame_areas is not None:
            return self.frame_areas
        return np.bincount(self.arrival[self.mask()], minlength=len(self)).cumsum() * self.scale**2

    @property
    def standard_orientation(self) -> Orientation:
        """The orientation in which it is binned and traced, so that its mirror image gives the same tree."""
        if self.tracing_version == 1:
            return Orientation(self.arrival.shape)
        return Orientation.standard(self.mask(), self.arrival)

    def turned(self, orientation: Orientation) -> "Series":
        """Return this series mirrored, or turned by quarters."""
        if self.tracing_version == 1 and orientation == Orientation(self.arrival.shape):
            return self  # Even the rounding of its centre could change a stored study's trees.
        return replace(self, arrival=orientation.image(self.arrival), center=orientation.point(self.center))

    def mask(self, frame: int = -1) -> Mask:
        """Return the colony's mask in one frame, counted from 0. The default is the last."""
        return self.arrival <= range(len(self))[frame]

    def until(self, time: float) -> "Series":
        """Return the series of the frames taken up to `time`, in hours."""
        count = int(np.searchsorted(self.times, time + TIME_TOLERANCE, side="right"))
        if count == 0:
            raise InputError(f"there is no frame by {time:g} h; give a time of {self.times[0]:g} h or later")
        arrival, corner = _cropped(np.where(self.arrival < count, self.arrival, NEVER))
        areas = None if self.frame_areas is None else self.frame_areas[:count]
        return replace(self, arrival=arrival, times=self.times[:count], center=self.center - corner, frame_areas=areas)

    def coarsened(self) -> "Series":
        """Return this series binned to no more pixels than tracing needs. Thin branches stay connected."""
        factor = max(int(self.width / self.scale / WORKING_WIDTH), math.ceil(max(self.arrival.shape) / WORKING_SIDE))
        if factor < 2:
            return self
        orientation = self.standard_orientation
        binned = self.turned(orientation)._binned(factor)
        return binned.turned(replace(orientation.inverse, shape=binned.arrival.shape))

    def _binned(self, factor: int) -> "Series":
        rows, columns = (-(-side // factor) for side in self.arrival.shape)
        padded = np.full((rows * factor, columns * factor), NEVER)
        padded[: self.arrival.shape[0], : self.arrival.shape[1]] = self.arrival
        blocks = padded.reshape(rows, factor, columns, factor)
        binned = blocks.min(axis=(1, 3))
        # The earliest pixel of a block keeps hairlines whole, but would widen fingers: these take their middle pixel.
        middle = blocks[:, factor // 2, :, factor // 2]
        is_thick = ndimage.minimum_filter(middle != NEVER, 3)
        is_margin = (middle == NEVER) & ndimage.binary_dilation(is_thick, np.ones((5, 5), bool))
        if self.width / self.scale >= 3 * factor:
            binned[is_margin] = NEVER
        arrival, corner = _cropped(binned)
        center = (self.center - (1 + 1j) * (factor - 1) / 2) / factor - corner
        return replace(self, arrival=arrival, center=center, binning=self.binning * factor)

    def save(self, path: Path) -> None:
        """Write a compressed .npz file, which holds only numbers."""
        buffer = io.BytesIO()
        np.savez_compressed(
            buffer,
            format_version=FORMAT_VERSION,
            arrival=self.arrival,
            times=self.times,
            center=self.center,
            pixel_size=self.pixel_size or 0.0,
            core_radius=self.core_radius,
            roughness=self.roughness,
            binning=self.binning,
            frame_areas=self.areas,
            tracing_version=self.tracing_version,
        )
        write_atomic(path, buffer.getvalue())

    @classmethod
    def load(cls, path: Path) -> "Series":
        """Read what `save` wrote."""
        damaged = InputError(f"{path} is missing or damaged; restore it from a copy")
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if any(entry.file_size > 2 * MAX_PIXELS + 1024 for entry in stored.zip.infolist()):
                    raise damaged
                check_format_version(path, int(stored["format_version"]), FORMAT_VERSION)
                series = cls(
                    arrival=stored["arrival"].astype(np.uint16),
                    times=stored["times"].astype(float),
                    center=complex(stored["center"]),
                    pixel_size=float(stored["pixel_size"]) or None,
                    core_radius=float(stored["core_radius"]),
                    roughness=float(stored["roughness"]),
                    binning=int(stored["binning"]),
                    frame_areas=stored["frame_areas"].astype(float) if "frame_areas" in stored else None,
                    tracing_version=int(stored.get("tracing_version", 1)),
                )
        except InputError:
            raise
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
            raise damaged from None
        if series.arrival.ndim != 2 or series.times.ndim != 1 or not len(series):
            raise damaged
        if ((series.arrival >= len(series)) & (series.arrival != NEVER)).any():
            raise damaged
        if series.areas.shape != series.times.shape:
            raise damaged
        return series


def series_corner(colony: Mask) -> complex:
    """Return where the first pixel of a colony's series lies in the whole image, as column + 1j × row."""
    return corner_of(bounds(colony)) - BORDER * (1 + 1j)


def _cropped(arrival: Array) -> tuple[Array, complex]:
    """Crop to the colony and a blank border. Also return where the new top left corner lay, as column + 1j × row."""
    colony = arrival != NEVER
    if not colony.any():
        colony[0, 0] = True
    cropped = np.pad(arrival[bounds(colony)].astype(np.uint16), BORDER, constant_values=NEVER)
    return cropped, series_corner(colony)
