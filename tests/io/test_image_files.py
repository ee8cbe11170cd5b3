"""Files as people save them decode to the same pixels, and bad ones are refused in one line."""

import re
import struct
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from brwfit.common.errors import InputError
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.images.reading import read_picture
from drawn_scenes import iou, photograph, tree

COLONY = tree(side=200, center=(0.45, 0.55), width=0.03)[:, :190]
GRAY = photograph(tree(side=200, center=(0.45, 0.55), width=0.03), dish=None)[:, :190]
RGB = np.dstack([GRAY, GRAY, GRAY // 2])
RGB_12_BIT = RGB.astype(np.uint16) * 16
NO_INK = np.zeros_like(GRAY)


def pillow(pixels, format, mode=None, **options):
    def write(path):
        image = Image.fromarray(pixels)
        (image.convert(mode, palette=Image.Palette.ADAPTIVE) if mode else image).save(path, format, **options)

    return write


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def heic(path):
    pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(RGB)).save(path, quality=90)


WRITERS = {
    "png": pillow(GRAY, "PNG"),
    "png 12 in 16 bits": pillow(GRAY.astype(np.uint16) * 16, "PNG"),
    "png 16-bit colour": lambda path: path.write_bytes(imagecodecs.png_encode(RGB_12_BIT // 4)),
    "png palette": pillow(RGB, "PNG", "P"),
    "png alpha": pillow(RGB, "PNG", "RGBA"),
    "jpeg progressive": pillow(RGB, "JPEG", progressive=True),
    "jpeg cmyk": pillow(RGB, "JPEG", "CMYK"),
    "bmp": pillow(RGB, "BMP"),
    "gif": pillow(GRAY, "GIF"),
    "webp": pillow(RGB, "WEBP", quality=90),
    "heic": heic,
    "tiff lzw": tiff(GRAY.astype(np.uint16) * 257, compression="lzw", predictor=True),
    "tiff big-endian": tiff(GRAY.astype(np.uint16) * 16, byteorder=">", bigtiff=True),
    "tiff signed": tiff((GRAY.astype(np.int16) - 128) * 250),
    "tiff float": tiff(np.where(np.eye(200, 190, 170), np.nan, GRAY * 1e-6)),
    "tiff 16-bit colour": tiff(RGB_12_BIT, photometric="rgb", tile=(64, 64)),
    "tiff planar": tiff(np.moveaxis(RGB_12_BIT, 2, 0), photometric="rgb", planarconfig="separate"),
    "tiff min-is-white": tiff(255 - GRAY, photometric="miniswhite"),
    "tiff palette": pillow(RGB, "TIFF", "P"),
    "tiff cmyk": tiff(np.dstack([NO_INK, NO_INK, NO_INK, 255 - GRAY]), photometric="separated"),
    "tiff jpeg": tiff(RGB, compression="jpeg"),
    "tiff grey and alpha": pillow(GRAY, "TIFF", "LA"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_colony_under_any_name(kind, tmp_path, capfd):
    path = tmp_path / "boîte de Pétri 1.JPG"
    WRITERS[kind](path)
    digitized = digitize(path)
    assert iou(digitized.mask, COLONY) > 0.9
    assert digitized.options.polarity == "light"
    assert digitized.warnings == ()
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "write",
    [
        pillow(COLONY, "PNG"),
        pillow(~COLONY, "TIFF", compression="group4"),
        tiff(COLONY),
        pillow(COLONY, "BMP"),
    ],
)
def test_one_bit_files_are_read_exactly(write, tmp_path):
    write(tmp_path / "mask")
    assert np.array_equal(digitize(tmp_path / "mask").mask, COLONY)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_agrees_with_pillow(format, orientation, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(RGB).save(tmp_path / "turned", format, exif=exif)
    with Image.open(tmp_path / "turned") as image:
        assert np.array_equal(read_picture(tmp_path / "turned").pixels, ImageOps.exif_transpose(image))


def test_the_public_exif_samples_all_show_one_scene(shared):
    upright, *others = (read_picture(path).plane()[::8, ::8] for path in sorted(shared.glob("formats/exif/*.jpg")))
    assert len(others) == 7
    for plane in others:
        assert np.corrcoef(plane.ravel(), upright.ravel())[0, 1] > 0.97


def check_png(path):
    """The file is named as in PngSuite: t if a colour is transparent, and at the end the colour type and the depth."""
    picture = read_picture(path)
    is_deep = path.stem.endswith("16")
    assert picture.pixels.dtype == (np.uint16 if is_deep else np.uint8), path.name
    assert (picture.alpha is not None) == (path.stem[0] == "t" or path.stem[4] in "46"), path.name
    if picture.alpha is not None:
        assert picture.alpha.min() == 0 < picture.alpha.max(), path.name
    with Image.open(path) as image:
        expected = np.asarray(image)[..., None] >> 8 if image.mode == "I;16" else image.convert("RGBA")
        assert ((picture.pixels >> 8 * is_deep) == np.asarray(expected)[..., :3]).all(), path.name


def test_pngsuite_agrees_with_pillow_and_keeps_its_depth(shared, capfd):
    paths = sorted(shared.glob("formats/pngsuite/*.png"))
    assert len(paths) == 26
    for path in paths:
        check_png(path)
    assert capfd.readouterr().err == ""


# By PNG colour type: the samples in a pixel, and the depths that are allowed.
PNG_TYPES = {0: (1, [1, 2, 4, 8, 16]), 2: (3, [8, 16]), 3: (1, [1, 2, 4, 8]), 4: (2, [8, 16]), 6: (4, [8, 16])}
# The passes of an interlaced PNG: the first row and column, and the steps between rows and between columns.
ADAM7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)]


def random_png(colour_type, depth, is_interlaced, is_keyed):
    """Pillow cannot write most of these kinds. The first pixel is 0, which is the colour that a key makes clear."""
    rng, channels = np.random.default_rng(0), PNG_TYPES[colour_type][0]
    samples = rng.integers(2**depth, size=(19, 21, channels))
    samples[0, 0] = 0
    bits = (samples[..., None] >> np.arange(depth)[::-1]) & 1
    passes = [bits[y::down, x::across] for y, x, down, across in ADAM7] if is_interlaced else [bits]
    chunks = {b"IHDR": struct.pack(">IIBBBBB", 21, 19, depth, colour_type, 0, 0, is_interlaced)}
    if colour_type == 3:
        # From dark to light, since noise under shuffled colours would be taken for data under a display table.
        chunks[b"PLTE"] = np.sort(rng.integers(256, size=(2**depth, 3), dtype=np.uint8), axis=0).tobytes()
    if is_keyed:
        chunks[b"tRNS"] = bytes(1 if colour_type == 3 else 2 * channels)
    chunks[b"IDAT"] = zlib.compress(b"".join(b"\0" + np.packbits(row).tobytes() for rows in passes for row in rows))
    chunks[b"IEND"] = b""
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )


@pytest.mark.parametrize("colour_type", PNG_TYPES)
@pytest.mark.parametrize("is_interlaced", [False, True])
def test_every_kind_of_png_agrees_with_pillow_and_keeps_its_depth(colour_type, is_interlaced, tmp_path, capfd):
    for depth in PNG_TYPES[colour_type][1]:
        for is_keyed in [False, True] if colour_type < 4 else [False]:
            path = tmp_path / f"{'tran' if is_keyed else 'base'}{colour_type}-{depth:02}.png"
            path.write_bytes(random_png(colour_type, depth, is_interlaced, is_keyed))
            check_png(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("format", ["TIFF", "GIF"])
def test_pages_are_counted_and_chosen(format, tmp_path):
    path, second = tmp_path / "stack", COLONY[::-1]
    first_page, second_page = (Image.fromarray(mask).convert("L") for mask in (COLONY, second))
    first_page.save(path, format, save_all=True, append_images=[second_page])
    assert "2 pages" in digitize(path).warnings[0]
    chosen = digitize(path, DigitizeOptions(page=2))
    assert np.array_equal(chosen.mask, second)
    assert chosen.warnings == ()
    with pytest.raises(InputError, match=r"no page 3.*1 to 2"):
        digitize(path, DigitizeOptions(page=3))


@pytest.mark.parametrize("later", ["colour", "mask"])
def test_a_gif_that_starts_with_a_grey_ramp_and_changes_its_palette(later, tmp_path):
    ramp = np.resize(np.arange(256, dtype=np.uint8), COLONY.shape)
    masks = [np.uint8(255) * mask for mask in (COLONY, COLONY[::-1])]
    frames = [ramp, *(np.dstack([mask, mask // 2, NO_INK]) if later == "colour" else mask for mask in masks)]
    first, *others = map(Image.fromarray, frames)
    first.save(tmp_path / "a.gif", save_all=True, append_images=others, optimize=later == "mask")
    for page, frame in enumerate(frames, 1):
        assert np.array_equal(read_picture(tmp_path / "a.gif", page).pixels, np.atleast_3d(frame))


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        (b"RIFF\0\1\0\0AVI LIST", "video is cut off or damaged"),
        (b"\0\0\0\x18ftypmp42", "video is cut off or damaged"),
        (b"RIFF\0\1\0\0WAVEfmt ", "not an image"),
        (b"ZISRAWFILE", "microscope's own format.*OME-TIFF"),
    ],
)
def test_an_intact_file_of_another_format_is_not_called_damaged(head, cause, tmp_path):
    (tmp_path / "film").write_bytes(head + bytes(100))
    with pytest.raises(InputError, match=cause):
        read_picture(tmp_path / "film")


@pytest.mark.parametrize(
    "kind", ["png", "png 16-bit colour", "jpeg progressive", "bmp", "gif", "webp", "tiff lzw", "tiff palette"]
)
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.95])
def test_a_truncated_file_is_refused(kind, kept, tmp_path, capfd):
    path = tmp_path / "cut.img"
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut\.img: .*truncated"):
        digitize(path)
    assert capfd.readouterr().err == ""


@given(
    st.sampled_from(["png", "jpeg cmyk", "gif", "tiff lzw", "tiff planar"]),
    st.integers(0, 250),
    st.integers(0, 255),
)
def test_a_damaged_header_is_read_or_refused_in_one_line(tmp_path_factory, kind, place, byte):
    path = tmp_path_factory.getbasetemp() / "damaged"
    WRITERS[kind](path)
    data = bytearray(path.read_bytes())
    data[place] = byte
    path.write_bytes(data)
    try:
        is_sound = read_picture(path).plane().size > 0
    except InputError as error:
        is_sound = re.fullmatch(r".+; .+", str(error))  # One line, of a cause and a remedy.
    assert is_sound


@pytest.mark.parametrize("side", [13_000, 60_000])
def test_the_pixel_limit_is_applied_to_the_header(side, tmp_path):
    path = tmp_path / "huge.png"
    WRITERS["png"](path)
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(InputError, match="limit of 150 megapixels"):
        digitize(path)


def test_what_is_no_image_is_named_with_its_cause(tmp_path):
    (tmp_path / "notes.png").write_text("day 3: branches")
    (tmp_path / "empty.png").touch()
    for name, cause in [
        ("notes.png", "not an image"),
        ("empty.png", "is empty"),
        ("gone.png", "no such file"),
        ("", "is a folder"),
        ("x" * 300, "too long"),
    ]:
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            digitize(tmp_path / name)


def test_heic_without_its_extra_says_how_to_install_it(tmp_path, monkeypatch):
    (tmp_path / "phone.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(20))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match=r"pip install.*heic"):
        digitize(tmp_path / "phone.heic")
