"""These functions measure the colonies in images, one at a time or as a batch."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from brwfit.api.arguments import PathName, listed, optional_path
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.catalogue import image_path
from brwfit.data.film_options import FilmOptions
from brwfit.data.repairs.specimens import repaired, repairs_of
from brwfit.data.specimen import Specimen
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.observables.measurement import Measurement, flat_row, measure_digitized
from brwfit.study.settings import DEFAULT_FRAME, StudySettings

if TYPE_CHECKING:
    import pandas as pd


def measure(path_or_array: PathName | np.ndarray, *, frame: int = DEFAULT_FRAME, **options: Any) -> Measurement:
    """Find the colony in a photograph, a mask or a label image, and measure it.

    Parameters
    ----------
    path_or_array : path or ndarray
        An array has the shape (rows, columns) or (rows, columns, channels). One of booleans, or of ones on zeros,
        is the mask as it stands, like that of a simulation.
    frame : int, optional
        The side, in pixels, of the standard square in which a fit compares colonies.
    **options
        Those of the command, such as `crop`, `center`, `channel`, `mask`, and `pixel_size` (µm) or `dish_mm`.

    Returns
    -------
    Measurement
        Lengths are in pixels, and also in µm if the pixel size is known.

    Raises
    ------
    InputError
        For a bad file or option, or if there is no colony.

    See Also
    --------
    measure_all : Many images, or many colonies in one.

    Examples
    --------
    >>> cross = np.zeros((101, 101), bool)
    >>> cross[48:53, 5:96] = cross[5:96, 48:53] = True
    >>> found = measure(cross)
    >>> found["area_px"], found["tips"], found["junctions"]
    (885, 4, 1)
    """
    frame = StudySettings.from_dict({"frame": frame}).frame
    chosen = DigitizeOptions.from_dict(options)
    if not isinstance(path_or_array, str | os.PathLike):
        return measure_digitized("array", digitize(np.asarray(path_or_array), chosen), frame)
    name = os.fspath(path_or_array)
    plate = Specimen(name, image_path(name), chosen)
    return measure_digitized(name, digitize(image_path(name), repaired(plate, repairs_of(plate)).options), frame)


def measure_all(
    images: PathName | np.ndarray | Iterable[PathName | np.ndarray],
    *,
    frame: int = DEFAULT_FRAME,
    out: PathName | None = None,
    jobs: int | None = None,
    masks: PathName | None = None,
    overlays: PathName | None = None,
    details: PathName | None = None,
    save_options: bool = False,
    interval: float | str | None = None,
    start: float | None = None,
    every: int | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Measure a batch of images, as `brwfit measure` does.

    An image that cannot be measured gives a warning, and no row.

    Parameters
    ----------
    images : path, ndarray, or a list of them
        Files, folders, patterns such as ``plates/*.jpg``, experiment tables and films. An array is one
        image; give a stack as ``list(stack)``.
    frame : int, optional
        The side, in pixels, of the standard square in which a fit compares colonies.
    out : path, optional
        A folder for the page of all plates and the tables of their sizes. Only what has changed since the last call
        is then measured, and folders within a folder are conditions.
    jobs : int, optional
        The number of worker processes. The default is every core, where there is enough to do.
    masks, overlays, details : path, optional
        Folders for each colony's mask; its outline on the image; and its box-counting plot and branches.
    save_options : bool, optional
        Whether to save `options` beside each image, for every later command.
    interval, start, every : optional
        As for `measure_series`. Each frame of a film then has a row, with its `time_h`.
    **options
        Those of `measure`. With ``colonies="each"``, every colony in an image has a row.

    Returns
    -------
    pandas.DataFrame
        A row for each colony in each image, with the columns of ``brwfit measure --csv``; saved as CSV, it can be
        fitted. Rows from an experiment table also have its `colony`, `condition` and `time_h`.
        ``attrs["errors"]`` lists the messages of the images that have no row.

    Raises
    ------
    InputError
        For a bad option, or if no image can be measured.

    See Also
    --------
    measure_series : Growth rules from a series of images or a lineage.

    Examples
    --------
    >>> cross = np.zeros((201, 201), bool)
    >>> cross[98:103, 5:196] = cross[5:196, 98:103] = True
    >>> measure_all(np.hstack([cross, cross]), colonies="each")[["file", "area_px", "tips"]]
          file  area_px  tips
    0  array#1     1885     4
    1  array#2     1885     4
    """
    import pandas as pd

    from brwfit.api.batch import Batch, Outputs
    from brwfit.api.plates_folder import PlatesFolder
    from brwfit.data.dataset import load_dataset
    from brwfit.data.plate_folders import grouped_by_folder, with_subfolders
    from brwfit.model.lineage import Lineage

    frame = StudySettings.from_dict({"frame": frame}).frame
    chosen = DigitizeOptions.from_dict(options)
    film = FilmOptions.from_dict({"interval": interval, "start": start, "every": every})
    named = [item if isinstance(item, str | os.PathLike) else np.asanyarray(item) for item in listed(images)]
    progress = Progress()
    errors: list[InputError] = []
    by_folder = out is not None and film.interval is None
    dataset = load_dataset(with_subfolders(named) if by_folder else named, chosen, progress, errors.append, film)
    for specimen in dataset:
        if isinstance(specimen.content, Lineage):
            raise InputError(f"{specimen.name} is a lineage, not an image; use brwfit.measure_series")
    if not dataset and not errors:
        raise InputError("there are no images; give files, a folder or arrays")

    folder = None if out is None else PlatesFolder(Path(out).expanduser())
    to_save = chosen if save_options else None
    outputs = Outputs(optional_path(masks), optional_path(overlays), optional_path(details), to_save, out=folder)
    batch = Batch(grouped_by_folder(dataset) if by_folder else dataset, outputs, progress)
    rows = [flat_row(record) for record in batch.measure(frame, jobs, errors.append)]
    if folder:
        folder.write([str(error) for error in errors])
    if not rows:
        raise errors[0]
    for error in errors:
        progress.warn(str(error))
    table = pd.DataFrame(rows)
    table.attrs["errors"] = [str(error) for error in errors]
    return table
