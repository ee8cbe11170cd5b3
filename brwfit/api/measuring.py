import os
from typing import Any

import numpy as np

from brwfit.data.catalogue import image_path
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.observables.measurement import Measurement, measure_digitized
from brwfit.study.settings import DEFAULT_FRAME, StudySettings


def measure(
    path_or_array: str | os.PathLike[str] | np.ndarray, *, frame: int = DEFAULT_FRAME, **options: Any
) -> Measurement:
    """Find the colony in a photograph or a mask, and measure it.

    `options` are those of the command: crop, threshold, polarity, channel, page, center, pixel_size and mask.

    >>> cross = np.zeros((101, 101), bool)
    >>> cross[48:53, 5:96] = cross[5:96, 48:53] = True
    >>> found = measure(cross)
    >>> found["area_px"], found["tips"], found["junctions"]
    (885, 4, 1)
    """
    frame, chosen = StudySettings.from_dict({"frame": frame}).frame, DigitizeOptions.from_dict(options)
    if not isinstance(path_or_array, str | os.PathLike):
        return measure_digitized("array", digitize(np.asarray(path_or_array), chosen), frame)
    name = os.fspath(path_or_array)
    return measure_digitized(name, digitize(image_path(name), chosen), frame)
