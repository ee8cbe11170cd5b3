"""Decoded pixels at their own depth, and the ways to turn them into one grey plane."""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError

MAX_PIXELS = 150_000_000  # The most pixels in an image that is read.
HUE_SAMPLE_SIDE = 300  # Pixels along the longer side of the sample from which the direction of hue is found.
SQUARE_TOLERANCE = 0.01  # Pixels whose sides differ by more than this share are not square.
COLOURS = ("red", "green", "blue")
LUMA = (0.299, 0.587, 0.114)  # The weights of red, green and blue in grey (ITU-R BT.601).
# An array's last axis is its channels up to this length; else its first is, up to this one.
MOST_CHANNELS_LAST = 16
MOST_CHANNELS_FIRST = 4
Box = tuple[slice, slice]


@dataclass(frozen=True)
class Picture:
    """An upright image.

    Attributes
    ----------
    pixels : (rows, columns, channels) array
        The values at the file's own bit depth. Larger values are lighter.
    alpha : (rows, columns) array or None
        The opacity, if the file has any.
    stored : (rows, columns) array or None
        The values in the file, where a palette or an inversion lies between them and `pixels`.
    channel_colours : tuple of str or None
        For a microscope's channels, the primary colour in which each is shown, or "". None for grey and RGB.
    pages, page : int
        How many pages the file has, and which this is, from 1.
    pixel_size : float or None
        Micrometres per pixel, from the file's calibration.
    warnings : tuple of str
        What the reader had to choose or could not use.
    synthetic : bool
        Whether the file says that brwfit drew it.
    stored_rows : int or None
        The height in the file, if oblong pixels were resampled to squares.
    """

    pixels: Array
    alpha: Array | None = None
    stored: Array | None = None
    channel_colours: tuple[str, ...] | None = None
    pages: int = 1
    page: int = 1
    pixel_size: float | None = None
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    stored_rows: int | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def channels(self) -> int:
        return self.pixels.shape[2]

    @property
    def is_rgb(self) -> bool:
        """Whether its channels are a camera's red, green and blue, and not those of a microscope."""
        return self.channels == 3 and self.channel_colours is None

    def cut(self, box: Box) -> "Picture":
        """Return the part within `box`, whose slices may have a step."""
        alpha, stored = (None if plane is None else plane[box] for plane in (self.alpha, self.stored))
        return replace(self, pixels=self.pixels[box], alpha=alpha, stored=stored)

    def sample(self, max_side: int) -> "Picture":
        """Take every nth pixel, so that no side exceeds `max_side`."""
        every = slice(None, None, -(-max(self.shape) // max_side))
        return self.cut((every, every))

    def with_rows(self, rows: int) -> "Picture":
        """Resample the picture to a height of `rows`. The nearest row is taken, so labels keep their values."""
        check_size(self.shape[1], rows)
        nearest = ((np.arange(rows) + 0.5) * self.shape[0] / rows).astype(int)
        alpha, stored = (None if plane is None else plane[nearest] for plane in (self.alpha, self.stored))
        return replace(self, pixels=self.pixels[nearest], alpha=alpha, stored=stored, stored_rows=self.shape[0])

    def plane(self, channel: str = "gray") -> Array:
        """Return one channel, of shape (rows, columns): gray, hue, alpha, a primary colour, or a number from 1."""
        if channel == "alpha":
            if self.alpha is None:
                raise InputError("the image has no alpha channel; leave out --channel")
            return self.alpha
        if channel == "gray":
            return self._gray()
        if channel == "hue":
            return self._hue()
        if channel in COLOURS and self.channels == 1:
            return self.pixels[..., 0]
        colours = self.channel_colours or COLOURS[: self.channels]
        if channel in colours:
            number = colours.index(channel) + 1
        elif channel.isdecimal():
            number = int(channel)
        else:
            number = 0
        if not 1 <= number <= self.channels:
            raise InputError(f"there is no channel {channel}; give --channel from 1 to {self.channels}")
        return self.pixels[..., number - 1]

    def _gray(self) -> Array:
        if self.channels == 1:
            return self.pixels[..., 0]
        weights = LUMA if self.channels == 3 else (1 / self.channels,) * self.channels
        gray = np.zeros(self.shape, np.float32)
        for index, weight in enumerate(weights):  # A channel at a time, to spare memory.
            with np.errstate(over="ignore", invalid="ignore"):
                gray += np.multiply(self.pixels[..., index], weight, dtype=np.float32)
        return gray

    def _hue(self) -> Array:
        """Project the chromaticity, which a shadow does not change, onto its first principal component."""
        if self.channels != 3:
            raise InputError("the image is not in red, green and blue, so it has no hue; leave out --channel")
        rows, columns = (slice(size // 5, size - size // 5) for size in self.shape)
        middle = np.nan_to_num(self.cut((rows, columns)).sample(HUE_SAMPLE_SIDE).pixels.reshape(-1, 3).astype(float))
        # Without this, the noise of nearly black pixels would have the strongest hues.
        dimmest = max(0.2 * float(np.median(middle.sum(axis=1))), 1e-30)
        chromaticity = middle / np.maximum(middle.sum(axis=1, keepdims=True), dimmest)
        mean = chromaticity.mean(axis=0)
        direction = np.linalg.eigh((chromaticity - mean).T @ (chromaticity - mean))[1][:, -1]
        direction *= np.sign(direction[np.abs(direction).argmax()])
        weights = (direction - direction @ mean).astype(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            return self.pixels @ weights / np.maximum(self.pixels.sum(axis=2, dtype=np.float32), np.float32(dimmest))


def check_size(width: int, height: int) -> None:
    """Refuse an image of more than `MAX_PIXELS`."""
    if width * height > MAX_PIXELS:
        raise too_large(f"{width} × {height} pixels")


def too_large(size: str = "its size") -> InputError:
    """Return the error for an image that is past `MAX_PIXELS`."""
    return InputError(f"{size} is past the limit of {MAX_PIXELS // 10**6} megapixels; crop or shrink the image")


def check_page(page: int, pages: int, option: str = "page") -> None:
    """Refuse a page, counted from 1, that is past the last. `option` is the flag that asked for it."""
    if page > pages:
        raise InputError(f"there is no {option} {page}; give --{option} from 1 to {pages}")


def from_array(array: Array, has_alpha: bool | None = None) -> Picture:
    """Make a picture from an array of any real type.

    Parameters
    ----------
    array : ndarray of shape (rows, columns), (rows, columns, channels) or (channels, rows, columns)
        Grey, grey and alpha, RGB or RGBA. Masked values become NaN.
    has_alpha : bool, optional
        Whether the last channel is alpha. By default it is if the last axis has two or four channels.

    Returns
    -------
    Picture
    """
    if array.ndim not in (2, 3) or array.size == 0 or array.dtype.kind not in "buif":
        raise InputError(
            f"an array of shape {array.shape} and type {array.dtype} is not an image; "
            "give numbers in rows × columns, or rows × columns × channels"
        )
    if has_alpha is None and array.ndim == 3 and array.shape[2] > MOST_CHANNELS_LAST:
        return _from_channels_first(array)
    check_size(array.shape[1], array.shape[0])
    if np.ma.is_masked(array):
        array = np.ma.filled(array.astype(np.float32), np.nan)
    array = np.asarray(array)
    pixels = np.atleast_3d(array.astype(np.uint8) if array.dtype == bool else array)
    if pixels.dtype.kind == "f":
        with np.errstate(over="ignore"):  # What float32 cannot hold is a sentinel, and becomes infinite.
            pixels = pixels.astype(np.float32, copy=False)
    if has_alpha is None:
        has_alpha = pixels.shape[2] in (2, 4)
    return Picture(pixels[..., :-1], pixels[..., -1]) if has_alpha else Picture(pixels)


def _from_channels_first(array: Array) -> Picture:
    if len(array) > MOST_CHANNELS_FIRST:
        raise InputError(
            f"an array of shape {array.shape} is a stack, not one image; "
            "give one plane of it, or rows × columns × channels"
        )
    picture = from_array(np.moveaxis(array, 0, -1), has_alpha=False)
    return picture if len(array) == 1 else replace(picture, channel_colours=(*COLOURS, "")[: len(array)])


def upright(array: Array, orientation: int) -> Array:
    """Undo an EXIF or TIFF orientation, 1 to 8; any other value means upright."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    if orientation in (3, 4, 7, 8):
        array = array[::-1]
    return array
