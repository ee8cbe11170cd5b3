"""A file gives the positions, times and scale that it holds itself, in the layouts of OME, Micro-Manager and ImageJ."""

import itertools
import json
import re

import numpy as np
import pytest
import tifffile
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.data.experiment import is_experiment, read_experiment
from brwfit.imaging.digitize import digitize
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.images.reading import read_picture
from drawn_recordings import element, ome_image, ome_xml, planes, tiff_data, write_mmstack, write_ome
from drawn_scenes import iou, tree

HOUR = 3600
HOURLY = {"SizeT": 3, "TimeIncrement": HOUR}


def pictures(colony):
    return [read_picture(frame.image, frame.options.page, frame.options.z_slice) for frame in colony.frames]


def values(colony):
    """Give the value of each frame's first channel."""
    return [picture.pixels[0, 0, 0] for picture in pictures(colony)]


def only_colony(path):
    assert is_experiment(path)
    (colony,) = read_experiment(path)
    return colony


def listed(folder, heading, *rows):
    (folder / "series.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")
    return only_colony(folder / "series.csv")


def imagej(path, axes="TYX", count=3, resolution=None, **metadata):
    pixels = np.array(planes(range(count)))
    tifffile.imwrite(path, pixels, imagej=True, resolution=resolution, metadata={"axes": axes, **metadata})
    return path


def two_wells():
    return [
        ome_image([tiff_data("a.ome.tif", PlaneCount=3)], [0, HOUR, 2 * HOUR], SizeT=3, PhysicalSizeX=2),
        ome_image([tiff_data("b.ome.tif", PlaneCount=3)], [900, 4500, 8100], SizeT=3, PhysicalSizeX=5),
    ]


@pytest.mark.parametrize(
    "layout", ["as saved", "renamed", "swapped", "alone", "no uuid", "one uuid for all", "companion", "master"]
)
def test_a_file_for_each_position_gives_its_own(layout, tmp_path):
    first = write_ome(tmp_path / "a.ome.tif", planes([1, 2, 3]), two_wells())
    content = two_wells()
    if layout in ("companion", "master"):
        (tmp_path / "set.companion.ome").write_text(ome_xml(content))
        content = [element("BinaryOnly", MetadataFile=first.name if layout == "master" else "set.companion.ome")]
    uuid_of = {"no uuid": None, "one uuid for all": first.name}.get(layout, "")
    second = write_ome(tmp_path / "b.ome.tif", planes([4, 5, 6]), content, uuid_of)
    if layout in ("alone", "swapped"):
        first.unlink()
    if layout in ("renamed", "swapped"):
        second = second.rename(first if layout == "swapped" else tmp_path / "mutant.tif")
    colony = only_colony(second)
    assert values(colony) == [4, 5, 6]
    assert colony.times == (0.25, 1.25, 2.25)
    assert pictures(colony)[0].pixel_size == 5
    assert colony.warnings == ()


def test_a_file_that_its_metadata_cannot_place_is_refused_until_the_remedy_is_applied(tmp_path):
    renamed = write_ome(tmp_path / "mutant.tif", planes([4, 5, 6]), two_wells(), uuid_of=None)
    with pytest.raises(InputError, match="does not say which this is; give it back the name"):
        read_experiment(renamed)
    path = write_ome(tmp_path / "b.ome.tif", planes([4, 5, 6]), [element("BinaryOnly", MetadataFile="set.ome")])
    with pytest.raises(InputError, match=r"in set\.ome, which is missing"):
        read_experiment(path)
    (tmp_path / "set.ome").write_text(ome_xml(two_wells()))
    assert values(only_colony(path)) == [4, 5, 6]


@pytest.mark.parametrize("names", [("A1", "B2"), (None, None), ("well", "WELL")])
def test_positions_in_one_file_are_colonies_with_distinct_names(names, tmp_path):
    images = [
        ome_image([tiff_data(IFD=2 * t + number, FirstT=t) for t in range(3)], name=name, **HOURLY)
        for number, name in enumerate(names)
    ]
    first, second = read_experiment(write_ome(tmp_path / "a.tif", planes(range(6)), images))
    assert (values(first), values(second)) == ([0, 2, 4], [1, 3, 5])
    assert first.name.casefold() != second.name.casefold()
    assert second.name.startswith(f"a {names[1] or 'position 2'}")


def test_positions_without_time_are_replicates_each_with_its_own_slices(tmp_path):
    images = [ome_image([tiff_data(IFD=ifd, PlaneCount=2)], SizeZ=2) for ifd in (0, 2)]
    path = write_ome(tmp_path / "a.tif", planes(range(4)), images)
    assert is_experiment(path)
    assert [(values(colony), colony.times) for colony in read_experiment(path)] == [([0], None), ([2], None)]
    assert "--z-slice" in read_experiment(path)[1].warnings[0]
    assert [values(colony) for colony in read_experiment(path, DigitizeOptions(z_slice=2))] == [[1], [3]]
    assert "2 positions" in read_picture(path).warnings[0]


def test_images_without_data_overviews_and_smaller_copies_are_no_positions(tmp_path):
    images = [
        ome_image([], SizeT=3, TimeIncrement=60, PhysicalSizeX=99),
        ome_image([tiff_data(IFD=0)], side=64, PhysicalSizeX=50),
        ome_image([tiff_data(IFD=1, PlaneCount=3)], PhysicalSizeX=5, **HOURLY),
        ome_image([tiff_data(IFD=4, PlaneCount=3)], side=8, PhysicalSizeX=10, **HOURLY),
    ]
    pixels = [*planes([9], side=64), *planes([1, 2, 3]), *planes([7, 7, 7], side=8)]
    colony = only_colony(write_ome(tmp_path / "a.tif", pixels, images))
    assert (values(colony), colony.times, pictures(colony)[0].pixel_size) == ([1, 2, 3], (0, 1, 2), 5)


def test_a_pyramid_of_rgb_frames_is_read_at_full_size(tmp_path):
    frames = np.arange(3 * 32 * 32 * 3).reshape(3, 32, 32, 3).astype(np.uint16)
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        file.write(frames, photometric="rgb", subifds=1, tile=(16, 16), metadata={"axes": "TYXS", "TimeIncrement": 60})
        file.write(frames[:, ::2, ::2], photometric="rgb", subfiletype=1, tile=(16, 16))
    assert np.array_equal([picture.pixels for picture in pictures(only_colony(tmp_path / "a.ome.tif"))], frames)


def test_rgb_frames_whose_channels_are_not_described_stay_frames(tmp_path):
    frames = [np.dstack([plane] * 3) for plane in planes(range(3))]
    path = write_ome(tmp_path / "a.tif", frames, [ome_image([tiff_data()], SizeC=3, **HOURLY)])
    assert values(only_colony(path)) == [0, 1, 2]


def test_a_file_for_each_time_gives_that_time_alone_and_the_series_in_a_table(tmp_path):
    data = [tiff_data(f"t{t}.tif", FirstT=t, IFD=0, PlaneCount=2) for t in range(4)]
    image = ome_image(data, [0, HOUR, 3 * HOUR, 4 * HOUR], SizeT=4, SizeC=2)
    for t in (0, 2, 3):
        write_ome(tmp_path / f"t{t}.tif", planes([t, 9]), [image])
    alone = only_colony(tmp_path / "t2.tif")
    assert (values(alone), alone.times) == ([2], (3,))
    assert "1 of the recording's 4 time points" in alone.warnings[0]
    by_stamps = listed(tmp_path, "image,colony", "t3.tif,a", "t0.tif,a", "t2.tif,a")
    assert (values(by_stamps), by_stamps.times, by_stamps.warnings) == ([0, 2, 3], (0, 3, 4), ())
    assert listed(tmp_path, "image,colony,time_h", "t0.tif,a,12", "t2.tif,a,20").times == (12, 20)
    assert listed(tmp_path, "image,colony,interval_h", "t0.tif,a,5", "t2.tif,a,5").times == (0, 10)


@pytest.mark.parametrize("order", ["XYCZT", "XYZCT"])
@pytest.mark.parametrize("written", [12, 15])
def test_a_run_that_stopped_early_gives_its_complete_time_points(order, written, tmp_path):
    image = ome_image([tiff_data(PlaneCount=40)], SizeT=10, SizeC=2, SizeZ=2, TimeIncrement=HOUR, DimensionOrder=order)
    path = write_ome(tmp_path / "a.tif", planes(range(written)), [image])
    colony = only_colony(path)
    assert (values(colony), colony.times) == ([0, 4, 8], (0, 1, 2))
    assert "3 of the recording's 10" in colony.warnings[0]
    assert read_picture(path, 3, 2).pixels[0, 0].tolist() == ([10, 11] if order == "XYCZT" else [9, 11])


def test_a_channel_that_is_taken_now_and_then_costs_no_frame_and_keeps_its_number(tmp_path):
    places = [(0, 0), (0, 1), (1, 1), (2, 1), (3, 0), (3, 1)]
    data = [tiff_data(IFD=ifd, FirstT=t, FirstC=c) for ifd, (t, c) in enumerate(places)]
    path = write_ome(tmp_path / "a.tif", planes(range(6)), [ome_image(data, SizeT=4, SizeC=2, TimeIncrement=60)])
    assert [picture.plane("2")[0, 0] for picture in pictures(only_colony(path))] == [1, 2, 3, 5]


def test_an_imagej_run_that_stopped_early(tmp_path):
    description = "ImageJ=1.54f\nimages=20\nchannels=2\nframes=10\nfinterval=3600\n"
    first, *others = map(Image.fromarray, planes(range(7)))
    first.save(tmp_path / "a.tif", save_all=True, append_images=others, description=description)
    colony = only_colony(tmp_path / "a.tif")
    assert (values(colony), colony.times) == ([0, 2, 4], (0, 1, 2))


@pytest.mark.parametrize(
    ("stamps", "hours", "warning"),
    [
        ([0, 2, None, 8], (0, 2, 5, 8), "1 of 4 time points had no stamp"),
        ([0, 2, 0, 8], (0, 2, 5, 8), "1 of 4"),
        ([None, 3, 5, None], (1, 3, 5, 7), "2 of 4"),
        ([-0.001, 1.999, 3.999, 5.999], (0, 2, 4, 6), None),
        ([5], (5, 6, 7, 8), None),
        ([0, 0, 0, 0], (0, 1, 2, 3), None),
        ([2, 2, 2, 2], (0, 1, 2, 3), "do not increase"),
    ],
)
def test_the_stamps_that_exist_win_over_the_planned_interval(stamps, hours, warning, tmp_path):
    image = ome_image([tiff_data()], [stamp and stamp * HOUR for stamp in stamps], SizeT=4, TimeIncrement=HOUR)
    colony = only_colony(write_ome(tmp_path / "a.tif", planes(range(4)), [image]))
    assert colony.times == pytest.approx(hours)
    assert [warning in line for line in colony.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(("interval", "named"), [(1, "1 s"), (0.04, "0.04 s"), (5.4e6, "62.5 days")])
def test_an_implausible_interval_is_named_with_a_remedy_that_works(interval, named, tmp_path):
    (warning,) = only_colony(imagej(tmp_path / "a.tif", finterval=interval)).warnings
    assert re.search(f"interval of {named} .*table.*image and interval_h", warning)
    mended = listed(tmp_path, "image,interval_h", "a.tif,1.5")
    assert (mended.times, mended.warnings) == ((0, 1.5, 3), ())


@pytest.mark.parametrize(
    ("unit", "per_hour"),
    [("ns", 3.6e12), ("µs", 3.6e9), ("ms", 3.6e6), ("cs", 3.6e5), ("das", 360), ("ks", 3.6), ("Ms", 0.0036)],
)
def test_omes_units_of_time(unit, per_hour, tmp_path):
    image = ome_image([tiff_data()], SizeT=2, TimeIncrement=per_hour, TimeIncrementUnit=unit)
    assert only_colony(write_ome(tmp_path / "a.tif", planes([0, 1]), [image])).times == pytest.approx((0, 1))


@pytest.mark.parametrize(("unit", "hours"), [("Minutes", 1), ("hrs", 60), ("days", 1440), ("secs.", 1 / 60)])
def test_imagejs_units_of_time(unit, hours, tmp_path):
    assert only_colony(imagej(tmp_path / "a.tif", finterval=60, tunit=unit)).times[1] == pytest.approx(hours)


@pytest.mark.parametrize(
    ("unit", "micrometres"),
    [("Å", 1e-4), ("dm", 1e5), ("Mm", 1e12), ("thou", 25.4), ("in", 25400), ("pt", 352.778), ("pixel", None)],
)
def test_omes_units_of_length(unit, micrometres, tmp_path):
    image = ome_image([tiff_data()], PhysicalSizeX=5 / (micrometres or 1), PhysicalSizeXUnit=unit)
    found = read_picture(write_ome(tmp_path / "a.tif", planes([0]), [image])).pixel_size
    assert found == (micrometres and pytest.approx(5, rel=1e-5))


@pytest.mark.parametrize(("unit", "per_unit"), [("inch", 5080), ("microns", 0.2), ("\\u00C5", 2e-5), ("MM", 200)])
def test_imagejs_units_of_length(unit, per_unit, tmp_path):
    path = imagej(tmp_path / "a.tif", resolution=(per_unit, per_unit), unit=unit)
    assert read_picture(path).pixel_size == pytest.approx(5)


@pytest.mark.parametrize("spacing", [{}, {"spacing": 5}])
def test_slices_with_an_interval_are_times_unless_one_is_chosen(spacing, tmp_path):
    path = imagej(tmp_path / "a.tif", "ZYX", resolution=(0.2, 0.2), unit="um", finterval=HOUR, **spacing)
    colony = only_colony(path)
    assert (values(colony), colony.times) == ([0, 1, 2], (0, 1, 2))
    assert "--z-slice" in colony.warnings[0]
    assert not is_experiment(path, DigitizeOptions(z_slice=2))
    assert read_picture(path, z_slice=2).pixels[0, 0] == 1


@pytest.mark.parametrize("metadata", [{}, {"finterval": 1}, {"finterval": HOUR, "spacing": 2.5}])
def test_other_slices_are_depths_and_the_warning_says_how_to_make_them_times(metadata, tmp_path):
    path = imagej(tmp_path / "a.tif", "ZYX", **metadata)
    assert not is_experiment(path)
    assert "interval_h" in read_picture(path).warnings[0]
    assert listed(tmp_path, "image,interval_h", "a.tif,2").times == (0, 2, 4)


@pytest.mark.parametrize(("step", "is_series"), [(HOUR, True), (0.3, False)])
def test_omes_slices_are_times_if_their_stamps_are_far_apart(step, is_series, tmp_path):
    stamps = [element("Plane", TheT=0, TheC=0, TheZ=z, DeltaT=z * step) for z in range(3)]
    path = write_ome(tmp_path / "a.tif", planes(range(3)), [ome_image([tiff_data(), *stamps], SizeZ=3)])
    assert is_experiment(path) == is_series


@pytest.mark.parametrize(
    ("stretch", "written"),
    [
        ((2, 1), {"imagej": True, "resolution": (0.2, 0.4), "metadata": {"unit": "um"}}),
        ((2, 1), {"imagej": True, "resolution": (0.2, 400), "metadata": {"unit": "um", "yunit": "mm"}}),
        ((1, 3), {"ome": True, "metadata": {"PhysicalSizeX": 5 / 3, "PhysicalSizeY": 5}}),
    ],
)
def test_oblong_pixels_are_made_square(stretch, written, tmp_path):
    colony = tree(side=120, width=0.03)
    tifffile.imwrite(tmp_path / "a.tif", np.kron(colony, np.ones(stretch)).astype(np.uint8), **written)
    found = digitize(tmp_path / "a.tif")
    zoom = stretch[1]
    assert found.options.pixel_size == pytest.approx(5 / zoom)
    assert iou(found.mask, np.kron(colony, np.ones((zoom, zoom))) > 0) == 1
    assert "resampled" in found.warnings[0]


def plane_entry(position, time, channel=0, pixel_size=5):
    """Give a plane of Micro-Manager's, whose value is its indices as digits. Each position is 0.25 h later."""
    indices = {"PositionIndex": position, "FrameIndex": time, "ChannelIndex": channel}
    known = {"ElapsedTime-ms": (2 * time + position / 4) * 3.6e6, "PixelSizeUm": pixel_size}
    return 100 * position + 10 * time + channel, {**indices, **known, "PositionName": f"Pos{position}"}


SUMMARY = {"MicroManagerVersion": "2.0", "Prefix": "run", "Frames": 5, "Positions": 2, "Interval_ms": 60_000}


@pytest.mark.parametrize("has_index_map", [True, False])
@pytest.mark.parametrize("has_xml", [True, False])
def test_micromanagers_file_for_each_position(has_index_map, has_xml, tmp_path):
    names = [f"run_MMStack_Pos{position}.ome.tif" for position in range(2)]
    xml = ome_xml([ome_image([tiff_data(name, PlaneCount=10)], SizeT=5, SizeC=2) for name in names]) * has_xml
    for position, name in enumerate(names):
        entries = [plane_entry(position, *place) for place in itertools.product(range(4), range(2))]
        write_mmstack(tmp_path / name, entries[:-1], SUMMARY, has_index_map, xml)
    colony = only_colony(tmp_path / names[1])
    assert (values(colony), colony.times) == ([100, 110, 120], (0.25, 2.25, 4.25))
    assert (pictures(colony)[2].pixels[0, 0].tolist(), pictures(colony)[2].pixel_size) == ([120, 121], 5)


def test_micromanagers_positions_in_one_file_which_goes_on_in_another(tmp_path):
    entries = [plane_entry(position, time, pixel_size=0) for time in range(5) for position in range(2)]
    write_mmstack(tmp_path / "run_MMStack.ome.tif", entries[:6], SUMMARY)
    write_mmstack(tmp_path / "run_MMStack_1.ome.tif", entries[6:], SUMMARY)
    (tmp_path / "all.csv").write_text("image,colony\nrun_MMStack.ome.tif,run\nrun_MMStack_1.ome.tif,run\n")
    first, second = read_experiment(tmp_path / "all.csv")
    assert (first.name, values(first), first.times) == ("run Pos0", [0, 10, 20, 30, 40], (0, 2, 4, 6, 8))
    assert (second.name, values(second)) == ("run Pos1", [100, 110, 120, 130, 140])
    assert pictures(first)[0].pixel_size is None


@pytest.mark.parametrize("layout", ["version 1", "version 2", "stopped", "moved"])
def test_micromanagers_folder_of_single_files(layout, tmp_path):
    is_second = layout == "version 2"
    pattern = "img_channel000_position000_time{:09}_z000.tif" if is_second else "img_{:09}_Default_000.tif"
    names = [pattern.format(time) for time in range(3)]
    metadata = {"Summary": SUMMARY}
    for time, name in enumerate(names):
        value, entry = plane_entry(0, time)
        metadata[f"Metadata-Pos0/{name}" if is_second else f"FrameKey-{time}-0-0"] = entry
        info = {"Info": json.dumps(entry | {"Summary": SUMMARY})} if layout == "moved" else {}
        tifffile.imwrite(tmp_path / name, planes([value])[0], imagej=True, metadata=info)
    if layout != "moved":
        text = json.dumps(metadata, indent=1)
        (tmp_path / "metadata.txt").write_text(text[:-1] + ',"FrameKey-3-0-0": {"Fr' if layout == "stopped" else text)
    colony = listed(tmp_path, "image,colony", *(f"{name},a" for name in names))
    assert (values(colony), colony.times, pictures(colony)[1].pixel_size) == ([0, 10, 20], (0, 2, 4), 5)


@pytest.mark.parametrize("metadata", [None, {}])
def test_reading_every_page_parses_each_a_few_times(metadata, tmp_path, monkeypatch):
    count = 60
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for plane in planes(range(count)):
            file.write(plane, metadata=metadata)
    parsed = []
    for kind in (tifffile.TiffPage, tifffile.TiffFrame):

        def counting(*arguments, parse=kind.__init__, **options):
            parsed.append(parse(*arguments, **options))

        monkeypatch.setattr(kind, "__init__", counting)
    assert values(listed(tmp_path, "image,interval_h", "a.tif,1")) == list(range(count))
    assert count <= len(parsed) < 10 * count


def test_a_file_that_is_rewritten_is_read_anew(tmp_path):
    assert [only_colony(imagej(tmp_path / "a.tif", finterval=s)).times[1] for s in (3600, 7200)] == [1, 2]
