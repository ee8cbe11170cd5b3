"""Digitizing turns a file or an array into the mask of one colony, or of each."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.channels import find_in_clearest_channel
from brwfit.imaging.finding import DigitizeTask, default_channel, find_colonies, find_in_own_mask, find_rim, with_dishes
from brwfit.imaging.mask.colonies import MaskContent, colonies_in, from_two_levels
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.imaging.plate import Layout, Rim, Wall, central_layout, given_layout, reaches
from brwfit.imaging.preview import preview_of
from brwfit.imaging.raster import border, bounds, corner_of, is_in_box
from brwfit.imaging.segmentation import ColonyHints, Segmentation
from brwfit.io.images.picture import Box, Picture, check_page, from_array
from brwfit.io.images.reading import read_picture

NO_COLONY = "no colony found; if there is one, point to it with --center or --crop, or give --threshold or --mask"
NO_DISH = "no dish found, so --dish-mm gives no scale; mark its edge with --dish X,Y,RADIUS, or use --pixel-size"
Source = str | Path | np.ndarray


class NoColonyError(InputError):
    """An image shows no colony. In a series that is a blank frame, and need be no error."""


@dataclass(frozen=True)
class Digitized:
    """This is one colony in an image, with the options by which it was found.

    Attributes
    ----------
    mask : (rows, columns) array of bool
        It has the size of the whole upright image.
    options : DigitizeOptions
        These are the given options, completed by the channel, page, polarity and pixel size that were used.
    warnings : tuple of str
    synthetic : bool
        It is true if the file says that brwfit drew it.
    preview : (rows, columns, 3) array of uint8
        This is a small copy of the image, for overlays.
    wall : Wall or None
        This is the wall of the dish, as it was given or found.
    layout : tuple of (float, float)
        It places the inocula, in dish radii from the dish's centre, with y up. It is empty unless they were given,
        or the colony reaches the wall.
    rim : Rim or None
        This is the outer edge of the dish, as it was given or found.
    """

    mask: Mask = field(repr=False)
    options: DigitizeOptions
    warnings: tuple[str, ...]
    synthetic: bool
    preview: Array = field(repr=False)
    wall: Wall | None = None
    layout: Layout = ()
    rim: Rim | None = None


def digitize(source: Source, options: DigitizeOptions | None = None) -> Digitized:
    """Find the colony in a photograph, a mask or a label image.

    Parameters
    ----------
    source : path or array
        A (rows, columns) array of booleans, or of ones on zeros, is the mask as it stands. Any other array is read
        as a file's pixels are.
    options : DigitizeOptions, optional
        These override the options saved beside a file.

    Returns
    -------
    Digitized

    Raises
    ------
    InputError
        It is raised for bad input, or if there is no colony. The message names the file.

    Examples
    --------
    >>> labels = np.zeros((60, 60), np.uint16)
    >>> labels[28:32, 5:55], labels[5:55, 28:32] = 3, 700
    >>> int(digitize(labels).mask.sum())
    384
    """
    first, *others = _digitize_source(source, options)
    if others:
        raise InputError(
            f"{_name(source)}: it has {1 + len(others)} colonies, and one is needed here; "
            "choose with --center or --crop in place of --colonies each, or use brwfit.measure_all"
        )
    return first


def digitize_named(name: str, source: Source, options: DigitizeOptions | None = None) -> dict[str, Digitized]:
    """Return the colony under `name` or, if the options ask for each, all under `name#1`, `name#2` and so on.

    They are numbered in rows from the top left. Colonies that touch are parted at a narrow neck in a photograph, and
    by their values in a label image.
    """
    found = _digitize_source(source, options)
    if found[0].options.colonies != "each":
        return {name: found[0]}
    return {f"{name}#{number}": colony for number, colony in enumerate(found, 1)}


def pixel_size_from_dish(image: Path, options: DigitizeOptions) -> float:
    """Return the micrometres in a pixel that `dish_mm` implies, without looking for a colony."""
    options = options_for(image, options)
    if options.dish:
        return _pixel_size(options, _given_rim(options.dish))
    picture = read_picture(image, options.page, options.z_slice)
    return _pixel_size(options, find_rim(picture, options.channel or "gray", options.crop_box(picture.shape)))


def _pixel_size(options: DigitizeOptions, rim: Rim | None) -> float:
    assert options.dish_mm is not None
    if rim is None:
        raise InputError(NO_DISH)
    return 1000 * options.dish_mm / rim.width


def _given_rim(dish: tuple[float, float, float]) -> Rim:
    return Rim.circle(complex(*dish[:2]), dish[2])


def _name(source: Source) -> str:
    return "the array" if isinstance(source, np.ndarray) else str(source)


def _digitize_source(source: Source, options: DigitizeOptions | None) -> list[Digitized]:
    options = options or DigitizeOptions()
    if not isinstance(source, np.ndarray):
        options = options_for(source, options)
    try:
        if isinstance(source, np.ndarray):
            check_page(options.page or 1, 1)
            check_page(options.z_slice or 1, 1, "z-slice")
            return _digitize(from_array(source), options, is_exact=_is_exact(source, options))
        return _digitize(read_picture(Path(source), options.page, options.z_slice), options)
    except InputError as error:
        raise type(error)(f"{_name(source)}: {error}") from None


def _is_exact(array: Array, options: DigitizeOptions) -> bool:
    """Tell whether an array is a mask such as a model returns, which must be measured as that model's runs are."""
    if array.ndim != 2 or options.clutter == "drop":
        return False
    if array.dtype == bool:
        return True
    is_described = any(given is not None for given in (options.label, options.threshold, options.polarity))
    return not is_described and not border(array).any() and bool(((array == 0) | (array == 1)).all())


def _digitize(picture: Picture, options: DigitizeOptions, is_exact: bool = False) -> list[Digitized]:
    """Find the colonies in the crop, and place each in the whole image with its options and its dish."""
    box = options.crop_box(picture.shape)
    center, inocula = options.center_in(box), _inocula_in(box, options)
    each = bool(inocula) or (options.colonies == "each" and center is None)
    task = DigitizeTask(options, box, ColonyHints(options.polarity, center=center, each=each, inocula=inocula))
    channel, found = _found(picture, task, is_exact)
    if not found:
        if picture.pages > 1 and options.page is None:
            raise NoColonyError(f"{NO_COLONY}, or choose another of its {picture.pages} pages with --page")
        raise NoColonyError(NO_COLONY)
    if inocula:
        found = [_as_one_plate(found, inocula)]
    if options.dish_mm and not (options.dish or options.mask) and any(colony.rim is None for colony in found):
        # The dish may show in grey and not in the colony's channel, or be drawn in a ready mask.
        in_grey = with_dishes(found, picture, "gray", box)
        found = [replace(colony, rim=colony.rim or other.rim) for colony, other in zip(found, in_grey, strict=True)]

    preview = preview_of(picture, channel)
    corner = corner_of(box)
    results = []
    for colony in in_reading_order(found):
        mask = np.zeros(picture.shape, bool)
        mask[box] = colony.mask
        polarity = options.polarity if options.mask else colony.polarity
        resolved = options.used_on(picture, channel).model_copy(update={"polarity": polarity})
        digitized = Digitized(mask, resolved, (*picture.warnings, *colony.warnings), picture.synthetic, preview)
        results.append(_in_dish(digitized, colony.moved(corner)))
    return results


def _found(picture: Picture, task: DigitizeTask, is_exact: bool) -> tuple[str, list[Segmentation]]:
    """Return the channel that was used, and the colonies in it."""
    options, box = task.options, task.box
    channel = options.channel or default_channel(picture)
    if options.mask is not None:
        drawn = _in_own_mask(options.mask, picture, task)
        return channel, drawn if options.dish else with_dishes(drawn, picture, channel, box)
    if is_exact:
        return channel, _in_exact_mask(picture.plane()[box] > 0, task)
    if options.channel is None and channel == "gray" and picture.channels > 1:
        return find_in_clearest_channel(picture, task)
    return channel, find_colonies(picture, channel, task)


def _inocula_in(box: Box, options: DigitizeOptions) -> tuple[complex, ...]:
    """Check the given inocula, and return them as x + iy in the crop."""
    if options.inocula and (options.colonies == "each" or options.center):
        raise InputError("--inocula measures a whole plate as one; leave out --center and --colonies each")
    for x, y in options.inocula or ():
        if not is_in_box(complex(x, y), box):
            raise InputError(f"the inoculum at {x:g},{y:g} lies outside the image or crop; check --inocula")
    return tuple(complex(x, y) - corner_of(box) for x, y in options.inocula or ())


def _as_one_plate(colonies: list[Segmentation], inocula: tuple[complex, ...]) -> Segmentation:
    """Merge the colonies that grew from the given inocula into one mask."""
    mask = np.logical_or.reduce([colony.mask for colony in colonies])
    warnings = dict.fromkeys(warning for colony in colonies for warning in colony.warnings)
    warnings.pop(cautions.PARTED, None)
    if not all(mask[int(point.imag), int(point.real)] for point in inocula):
        warnings[cautions.BARE_INOCULUM] = None
    return replace(colonies[0], mask=mask, warnings=tuple(warnings))


def _in_dish(digitized: Digitized, found: Segmentation) -> Digitized:
    """Add the dish, its scale and the layout of the inocula. A wall that the user gave also cuts the mask."""
    options, mask, wall, rim = digitized.options, digitized.mask, found.wall, found.rim
    if options.dish:
        wall, rim = Wall(complex(*options.dish[:2]), options.dish[2]), _given_rim(options.dish)
        mask = mask & wall.inside(mask.shape)
        if not mask.any():
            raise InputError("the colony lies outside the dish; check --dish, which takes x, y and the radius")
    if options.mask and wall and reaches(mask, wall):  # A drawn mask is cut short there, as a found one is.
        digitized = replace(digitized, warnings=tuple(dict.fromkeys((*digitized.warnings, cautions.TOUCHES_RIM))))
    if options.dish_mm:
        options = options.overridden_by(DigitizeOptions(pixel_size=_pixel_size(options, rim)))
    digitized = replace(digitized, mask=mask, options=options, wall=wall, rim=rim)
    if options.inocula:
        return replace(digitized, layout=given_layout(options.inocula, wall))
    if wall is None or options.colonies == "each" or not reaches(mask, wall):
        return digitized
    layout = central_layout(mask, wall)
    if not layout:
        return replace(digitized, warnings=(*digitized.warnings, cautions.NO_LAYOUT))
    return replace(digitized, layout=layout)


def _in_exact_mask(light: Mask, task: DigitizeTask) -> list[Segmentation]:
    """Take a mask as it stands. Nothing is left out, but a warning names what would be."""
    polarity = task.options.polarity or "light"
    shape = light if polarity == "light" else ~light
    warns = task.options.clutter is None
    warnings: tuple[str, ...] = ()
    if warns and not np.array_equal(from_two_levels(light, polarity, keep_clutter=False).shape, shape):
        warnings = (cautions.kept_in(("a frame, a page or a dish",)),)
    return colonies_in(MaskContent(shape, polarity, warnings), task.hints, keep_clutter=True, warn_of_clutter=warns)


def _in_own_mask(path: Path, picture: Picture, task: DigitizeTask) -> list[Segmentation]:
    """Read the file that `--mask` names, check its size, and find the colonies in it."""
    try:
        drawn = read_picture(path)
        if picture.pages > 1 and drawn.pages > 1:
            drawn = read_picture(path, picture.page)
        if drawn.shape == (picture.stored_rows, picture.shape[1]):  # It has the image's oblong pixels.
            drawn = drawn.with_rows(picture.shape[0])
        if drawn.shape != picture.shape:
            raise InputError(
                "it has {1} × {0} pixels and the image {3} × {2}; ".format(*drawn.shape, *picture.shape)
                + "save it at the upright image's size"
            )
        return find_in_own_mask(drawn, task)
    except InputError as error:
        raise InputError(f"mask {path}: {error}") from None


def in_reading_order(colonies: list[Segmentation]) -> list[Segmentation]:
    """Sort colonies by rows, from left to right. A row holds those that are level with its topmost colony."""
    if len(colonies) == 1:
        return colonies
    boxes = [bounds(colony.mask) for colony in colonies]
    row_end, places = -1, {}
    for index in sorted(range(len(boxes)), key=lambda index: boxes[index][0].start + boxes[index][0].stop):
        rows, columns = boxes[index]
        if (rows.start + rows.stop) / 2 > row_end:
            row_end = rows.stop
        places[index] = (row_end, columns.start + columns.stop)
    return [colonies[index] for index in sorted(places, key=places.__getitem__)]
