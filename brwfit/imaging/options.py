"""These options say how to digitize a hard image. A TOML file beside the image can store them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from brwfit.common.errors import InputError, naming, suggestion
from brwfit.common.files import is_file, read_toml, relative_path, write_toml
from brwfit.common.settings import Settings
from brwfit.model.params import MAX_INOCULA

if TYPE_CHECKING:  # Every --help imports this module, and must not wait for NumPy.
    from brwfit.io.images.picture import Box, Picture

FORMAT_VERSION = 1
CHANNELS = ("gray", "red", "green", "blue", "hue", "alpha")
Polarity = Literal["light", "dark"]
_NUMBERS_OF = {"crop": ("x", "y", "width", "height"), "center": ("x", "y"), "dish": ("x", "y", "radius")}
SCALES = ("pixel_size", "dish_mm")  # Either of these options gives the scale.
_LARGEST_DISH = 10**6  # A dish may have a radius of up to this many pixels.


class DigitizeOptions(Settings):
    """Whatever is left unset is worked out from the image. Pixels count from 0, at the upright top left."""

    crop: tuple[int, int, int, int] | None = Field(
        default=None,
        description="look only inside this box: x, y, width, height in pixels of the upright image",
    )
    threshold: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="one fixed threshold, from 0 (the darkest pixel) to 1 (the lightest)",
    )
    polarity: Polarity | None = Field(
        default=None, description="whether the colony is 'light' or 'dark' against its background"
    )
    channel: str | None = Field(
        default=None, description="gray, red, green, blue, hue, alpha, or a channel's number, from 1"
    )
    page: int | None = Field(default=None, ge=1, description="the page, frame or time point to read, from 1")
    z_slice: int | None = Field(default=None, ge=1, description="the slice of a z-stack to read, from 1")
    center: tuple[float, float] | None = Field(
        default=None,
        description="x, y in the upright image: picks the colony, and centres radial measurements",
    )
    pixel_size: float | None = Field(
        default=None, gt=0, description="micrometres per pixel (default: a microscope's own)"
    )
    dish_mm: float | None = Field(
        default=None,
        ge=1,
        le=1000,
        description="the dish's outer diameter, or a square dish's side, in millimetres; it gives the pixel size",
    )
    mask: Path | None = Field(default=None, description="your own mask of the colony, at the image's size")
    label: tuple[float, ...] | None = Field(
        default=None, min_length=1, description="the value, or values, of the colony in a label image or in --mask"
    )
    clutter: Literal["drop", "keep"] | None = Field(
        default=None, description="'keep' a mask's scale bar, lettering, dish and specks, which are otherwise dropped"
    )
    colonies: Literal["one", "each"] | None = Field(
        default=None, description="'each' measures every colony in an image; in a search they are replicates"
    )
    dish: tuple[float, float, float] | None = Field(
        default=None, description="the dish's wall: x, y of its centre and its radius, in pixels of the upright image"
    )
    inocula: tuple[tuple[float, float], ...] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_INOCULA,
        description="x, y of each place that was inoculated; their colonies are measured and fitted as one plate",
    )

    def overridden_by(self, other: "DigitizeOptions") -> Self:
        """Return these options with those that `other` sets. Its scale replaces theirs, however that is given."""
        given = other.model_dump(exclude_none=True)
        replaced = dict.fromkeys(SCALES) if given.keys() & SCALES else {}
        return self.model_copy(update=replaced | given)

    def used_on(self, picture: "Picture", channel: str) -> Self:
        """Return these options with the channel that was measured, and the picture's page and calibration."""
        pixel_size = self.pixel_size or picture.pixel_size
        return self.model_copy(update={"channel": channel, "page": picture.page, "pixel_size": pixel_size})

    def crop_box(self, shape: tuple[int, ...]) -> "Box":
        """Return the crop as slices of an image of this shape. It may overhang the image, but must not miss it."""
        height, width = shape
        x, y, across, down = self.crop or (0, 0, width, height)
        if x >= width or y >= height:
            raise InputError(f"the crop lies outside the image; give a --crop within {width} × {height} pixels")
        return slice(y, min(height, y + down)), slice(x, min(width, x + across))

    def center_in(self, box: "Box") -> complex | None:
        """Check the given centre, and return it as x + iy in the crop."""
        from brwfit.imaging.raster import corner_of, is_in_box

        if self.center is None:
            return None
        point, (rows, columns) = complex(*self.center), box
        if not is_in_box(point, box):
            raise InputError(
                f"the centre lies outside the {'crop' if self.crop else 'image'}; give a --center with x from "
                f"{columns.start} to {columns.stop - 1} and y from {rows.start} to {rows.stop - 1}"
            )
        return point - corner_of(box)

    @model_validator(mode="after")
    def _check_one_scale(self) -> Self:
        if self.pixel_size and self.dish_mm:
            raise ValueError("--dish-mm and --pixel-size both give the scale; leave one out")
        return self

    @field_validator("inocula", mode="before")
    @classmethod
    def _pair_numbers(cls, value: Any) -> Any:
        numbers = re.sub(r"[,;()\[\]]", " ", value).split() if isinstance(value, str) else value
        if not isinstance(numbers, list | tuple) or any(isinstance(item, list | tuple) for item in numbers):
            return numbers
        if len(numbers) % 2:
            raise ValueError("give x and y for each inoculum, as 120,80,200,95")
        return list(zip(numbers[::2], numbers[1::2], strict=True))

    @field_validator("dish")
    @classmethod
    def _check_radius(cls, dish: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if dish is not None and not 1 <= dish[2] <= _LARGEST_DISH:
            raise ValueError(f"the radius must be from 1 to {_LARGEST_DISH:,} pixels")
        return dish

    @field_validator("crop", "center", "dish", mode="before")
    @classmethod
    def _count_numbers(cls, value: Any, info: Any) -> Any:
        names = _NUMBERS_OF[info.field_name]
        numbers = value.replace(",", " ").split() if isinstance(value, str) else value
        if isinstance(numbers, list | tuple) and len(numbers) != len(names):
            raise ValueError(f"give {len(names)} numbers: {', '.join(names)}")
        return numbers

    @field_validator("label", mode="before")
    @classmethod
    def _list_labels(cls, value: Any) -> Any:
        """Accept one number or several, or colours as #rrggbb."""
        if isinstance(value, str):
            value = value.replace(",", " ").split()
        if value is None or not isinstance(value, list | tuple):
            return None if value is None else [value]
        return [int(item[1:], 16) if re.fullmatch("#[0-9a-fA-F]{6}", str(item)) else item for item in value]

    @field_validator("crop")
    @classmethod
    def _check_box(cls, box: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if box is not None and (min(box[:2]) < 0 or min(box[2:]) < 1):
            raise ValueError("x and y must be at least 0, and width and height at least 1")
        return box

    @field_validator("channel", mode="before")
    @classmethod
    def _name_channel(cls, value: Any) -> str | None:
        if value is None:
            return None
        name = str(value).lower().replace("grey", "gray")
        name = {"r": "red", "g": "green", "b": "blue", "a": "alpha"}.get(name, name)
        if name in CHANNELS or (name.isdecimal() and int(name) >= 1):
            return name
        raise ValueError(f"no such channel; {suggestion(name, CHANNELS)}")


def sidecar_path(image: str | Path) -> Path:
    """Return the path of the file that stores an image's options."""
    return Path(f"{Path(image)}.brwfit.toml")


def save_options(image: str | Path, options: DigitizeOptions) -> None:
    """Replace the options saved beside `image`. The mask's path is relative, so the folder can be moved."""
    path, content = sidecar_path(image), options.to_dict()
    if options.mask is not None:
        content["mask"] = relative_path(options.mask, path.parent)
    try:
        write_toml(path, content, FORMAT_VERSION)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; copy the image to a writable folder") from None


def options_for(image: str | Path, given: DigitizeOptions | None = None) -> DigitizeOptions:
    """Return the options saved beside `image`, overridden by those that are `given`."""
    path, given = sidecar_path(image), given or DigitizeOptions()
    if not is_file(path):
        return given
    content = read_toml(path, FORMAT_VERSION)
    with naming(path):
        saved = DigitizeOptions.from_dict(content)
    if saved.mask is not None:
        saved = saved.model_copy(update={"mask": path.parent / saved.mask})
    return saved.overridden_by(given)
