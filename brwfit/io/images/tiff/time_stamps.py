"""When each time point of a recording was taken. The stamps say what happened, so they win over the plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

HOUR = 3600  # Seconds in an hour.
# Seconds between frames. No colony is seen to grow in less, and no plate lasts for many frames of more.
SHORTEST_INTERVAL = 10
LONGEST_INTERVAL = 14 * 24 * HOUR
SET_INTERVAL = "give --interval HOURS, or list the file in a table with the columns image and interval_h"


@dataclass(frozen=True)
class Clock:
    """What a recording's metadata says of time, in seconds.

    Attributes
    ----------
    stamps : dict
        The stamp of each time point that has one, by its index from 0.
    interval : float or None
        The interval that was planned.
    """

    stamps: dict[int, float] = field(default_factory=dict)
    interval: float | None = None

    def stamp(self, index: int, seconds: float | None) -> None:
        """Note the stamp of one plane. A time point has that of its earliest plane."""
        # Writers put 0 where they have no stamp.
        if seconds is not None and (seconds != 0 or index == 0):
            self.stamps[index] = min(seconds, self.stamps.get(index, seconds))

    def hours(self, indices: Sequence[int]) -> tuple[tuple[float, ...] | None, tuple[str, ...]]:
        """Return the hours of the time points `indices`, or None if they are unknown, and the warnings about them."""
        warnings = []
        stamps = dict(sorted(self.stamps.items()))
        if (np.diff(list(stamps.values())) <= 0).any():
            warnings.append(f"the time stamps do not increase, so they are not used; to set the times, {SET_INTERVAL}")
            stamps = {}
        interval = self._usual_interval(stamps)
        if interval is None and not stamps.keys() >= set(indices):
            return None, ()

        missing = [index for index in indices if index not in stamps]
        if missing and len(stamps) > 1:
            warnings.append(
                f"{len(missing)} of {len(indices)} time points had no stamp, and got a time from the other stamps"
            )
        if interval is not None and not SHORTEST_INTERVAL <= interval <= LONGEST_INTERVAL:
            warnings.append(
                f"the file's interval of {_duration(interval)} between frames is implausible for a colony, "
                f"and every speed rests on it; to set the true one, {SET_INTERVAL}"
            )
        start, *seconds = _filled([0, *indices], stamps or {0: 0.0}, interval or 0.0)
        # A first plane that is exposed before the clock starts has a negative stamp.
        return tuple((time - min(start, 0)) / HOUR for time in seconds), tuple(warnings)

    def _usual_interval(self, stamps: dict[int, float]) -> float | None:
        if len(stamps) > 1:
            return float(np.median(np.diff(list(stamps.values())) / np.diff(list(stamps))))
        return self.interval if self.interval and self.interval > 0 else None


def _filled(indices: list[int], stamps: dict[int, float], interval: float) -> list[float]:
    """Interpolate between the stamps, and go on at `interval` beyond them."""
    stamped = list(stamps)
    beyond = np.array(indices) - np.clip(indices, stamped[0], stamped[-1])
    seconds: list[float] = (np.interp(indices, stamped, list(stamps.values())) + beyond * interval).tolist()
    return seconds


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < HOUR else f"{seconds / (24 * HOUR):.4g} days"
