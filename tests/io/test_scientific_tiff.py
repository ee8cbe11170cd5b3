"""ImageJ's and OME's files are read by their axes, with their calibration and without their display tables."""

import itertools
import tracemalloc

import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.images.reading import read_picture, read_positions
from drawn_scenes import photograph, tree

STACK = np.random.default_rng(0).integers(4096, size=(4, 3, 2, 20, 30), dtype=np.uint16)  # TZCYX
GRAY = photograph(tree(side=160, width=0.03), dish=None)
RAMP = np.arange(256)
TABLES = {
    "rainbow": (colormaps["jet"](RAMP)[:, :3] * 255).astype(np.uint8),
    "cyclic": (colormaps["hsv"](RAMP)[:, :3] * 255).astype(np.uint8),
    "random": np.random.default_rng(0).integers(256, size=(256, 3), dtype=np.uint8),
}


def assert_every_plane_is_in_its_place(path):
    for time, depth in itertools.product(range(4), range(3)):
        assert np.array_equal(read_picture(path, time + 1, depth + 1).pixels, np.dstack(STACK[time, depth]))


@pytest.mark.parametrize("layout", [{}, {"truncate": True}, {"truncate": True, "byteorder": ">"}, {"compression": 8}])
def test_an_imagej_hyperstack_in_every_layout(layout, tmp_path):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, STACK, imagej=True, metadata={"axes": "TZCYX", "finterval": 30, "tunit": "min"}, **layout)
    assert_every_plane_is_in_its_place(path)
    assert read_positions(path)[0].times_h == (0, 0.5, 1, 1.5)
    assert ["--page" in line or "--z-slice" in line for line in read_picture(path).warnings] == [True, True]
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="truncated"):
        read_picture(path, 4)


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("TZC")])
def test_ome_in_any_order_of_axes(order, tmp_path):
    path, stack = tmp_path / "stack.ome.tif", STACK.transpose(*map("TZC".index, order), 3, 4)
    metadata = {"axes": order + "YX", "TimeIncrement": 900}
    tifffile.imwrite(path, stack, photometric="minisblack", metadata=metadata)
    assert_every_plane_is_in_its_place(path)
    assert read_positions(path)[0].times_h == (0, 0.25, 0.5, 0.75)


def test_uneven_time_stamps_and_files_without_times(tmp_path):
    frames = STACK[:, 0, 0]
    stamps = {"DeltaT": [1, 2, 4, 9], "DeltaTUnit": ["h"] * 4}
    tifffile.imwrite(
        tmp_path / "a.ome.tif", frames, photometric="minisblack", metadata={"axes": "TYX", "Plane": stamps}
    )
    assert read_positions(tmp_path / "a.ome.tif")[0].times_h == (1, 2, 4, 9)
    tifffile.imwrite(tmp_path / "untimed.tif", frames, imagej=True, metadata={"axes": "TYX"})
    [untimed] = read_positions(tmp_path / "untimed.tif")
    assert (untimed.is_timed, untimed.count, untimed.times_h) == (True, 4, None)
    tifffile.imwrite(tmp_path / "slices.tif", frames, imagej=True, metadata={"axes": "ZYX"})
    assert not any(position.is_timed for position in read_positions(tmp_path / "slices.tif"))
    for choice in ({"page": 3}, {"z_slice": 3}):
        assert np.array_equal(read_picture(tmp_path / "slices.tif", **choice).plane(), frames[2])


def test_an_rgb_time_lapse_keeps_its_colours(tmp_path):
    frames = np.moveaxis(STACK[:, :, 0] >> 4, 1, -1).astype(np.uint8)
    tifffile.imwrite(tmp_path / "rgb.tif", frames, imagej=True, truncate=True, metadata={"axes": "TYXS"})
    assert np.array_equal(read_picture(tmp_path / "rgb.tif", 3).pixels, frames[2])


@pytest.mark.parametrize("truncate", [False, True])
def test_one_time_point_does_not_load_the_stack(truncate, tmp_path):
    frames = np.zeros((100, 300, 300), np.uint8)
    tifffile.imwrite(tmp_path / "long.tif", frames, imagej=True, truncate=truncate, metadata={"axes": "TYX"})
    read_picture(tmp_path / "long.tif", 1)
    tracemalloc.start()
    read_picture(tmp_path / "long.tif", 70)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frames.nbytes / 10


def test_a_channel_is_picked_by_number_by_its_colour_or_by_its_page(tmp_path):
    path, planes = tmp_path / "composite.tif", STACK[0, 0]
    green, red = (np.outer(primary, RAMP).astype(np.uint8) for primary in ([0, 1, 0], [1, 0, 0]))
    tifffile.imwrite(path, planes, imagej=True, metadata={"axes": "CYX", "mode": "composite", "LUTs": [green, red]})
    for plane in (read_picture(path).plane("2"), read_picture(path).plane("red"), read_picture(path, 2).plane()):
        assert np.array_equal(plane, planes[1])
    with pytest.raises(InputError, match="no channel blue"):
        read_picture(path).plane("blue")


@pytest.mark.parametrize("name", TABLES)
def test_a_display_table_changes_no_data(name, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GRAY, imagej=True, colormap=TABLES[name].T.astype(np.uint16) * 256)
    image = Image.fromarray(GRAY)
    image.putpalette(TABLES[name].tobytes())
    image.save(tmp_path / "a.png")
    for path in (tmp_path / "a.tif", tmp_path / "a.png"):
        assert np.array_equal(read_picture(path).plane(), GRAY)


def test_an_inverting_table_that_clips_changes_only_the_polarity(tmp_path):
    table = np.tile(65535 - (RAMP.clip(90, 110) - 90) * 3276, (3, 1)).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", GRAY, imagej=True, colormap=table)
    assert np.array_equal(read_picture(tmp_path / "a.tif").plane(), 255 - GRAY)


def test_a_photograph_reduced_to_a_palette_keeps_its_colours(tmp_path):
    image = Image.fromarray(np.dstack([GRAY, GRAY.T, GRAY[::-1]])).quantize(256)
    table = np.reshape(image.getpalette(), (-1, 3)).T.astype(np.uint16) * 257
    tifffile.imwrite(tmp_path / "a.tif", np.asarray(image), imagej=True, colormap=table)
    assert np.array_equal(read_picture(tmp_path / "a.tif").pixels // 257, image.convert("RGB"))


@pytest.mark.parametrize("metadata", [None, {}])
@pytest.mark.parametrize("layout", ["marked", "unmarked", "below", "pyramid"])
def test_a_thumbnail_is_never_measured(layout, metadata, tmp_path):
    small = GRAY[::4, ::4]
    parts = {
        "marked": [(small, {"subfiletype": 1}), (GRAY, {})],
        "unmarked": [(small, {}), (GRAY, {})],
        "below": [(small, {"subfiletype": 1, "subifds": 1}), (GRAY, {})],
        "pyramid": [(GRAY, {"subifds": 1}), (small, {"subfiletype": 1})],
    }
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for pixels, options in parts[layout]:
            file.write(pixels, metadata=metadata, **options)
    picture = read_picture(tmp_path / "a.tif")
    assert np.array_equal(picture.plane(), GRAY)
    assert picture.warnings == ()


def test_a_raw_file_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.dng", GRAY, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
    with pytest.raises(InputError, match=r"raw file.*export"):
        digitize(tmp_path / "a.dng")


@pytest.mark.parametrize(
    ("written", "micrometres"),
    [
        ({"imagej": True, "resolution": (0.4, 0.4), "metadata": {"unit": "\\u00B5m"}}, 2.5),
        ({"imagej": True, "resolution": (20, 20), "metadata": {"unit": "mm"}}, 50),
        ({"ome": True, "metadata": {"PhysicalSizeX": 650, "PhysicalSizeXUnit": "nm"}}, 0.65),
        ({"ome": True, "metadata": {"PhysicalSizeX": 3, "PhysicalSizeY": 3}}, 3),
        ({"resolution": (5000, 5000), "resolutionunit": "CENTIMETER"}, 2),
        ({"resolution": (300, 300), "resolutionunit": "INCH"}, None),
        ({"resolution": (236, 236), "resolutionunit": "CENTIMETER"}, None),
        ({"imagej": True, "resolution": (300, 300), "metadata": {"unit": "inch"}}, None),
        ({"imagej": True, "resolution": (28.346, 28.346), "metadata": {"unit": "cm"}}, None),
        ({"ome": True, "metadata": {"PhysicalSizeX": 352.7778}}, None),
        ({"ome": True, "metadata": {"PhysicalSizeX": 3, "PhysicalSizeY": 4}}, 3),
    ],
)
def test_a_calibration_is_the_pixel_size_and_a_printers_dpi_is_not(written, micrometres, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", tree(side=60).astype(np.uint8), **written)
    assert digitize(tmp_path / "a.tif").options.pixel_size == pytest.approx(micrometres)
    assert digitize(tmp_path / "a.tif", DigitizeOptions(pixel_size=7)).options.pixel_size == 7
