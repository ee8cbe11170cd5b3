"""A video's frames are pages, exact in whatever order they are read."""

import os
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from brwfit.common.errors import InputError
from brwfit.io.images.reading import read_picture, read_positions
from brwfit.io.video import cursor, decoding, gif
from written_videos import WITH_B_FRAMES, number_in, numbered, write_video

COUNT = 40
FRAMES = [numbered(number) for number in range(COUNT)]
OPEN_GOP = {"x264-params": WITH_B_FRAMES["x264-params"] + ":open-gop=1"}
UNEVEN = np.cumsum(np.random.default_rng(1).integers(1, 9, COUNT)).tolist()
KINDS = {
    "b-frames.mp4": {"options": WITH_B_FRAMES},
    "open-gop.mov": {"options": OPEN_GOP},
    "variable-rate.mp4": {"options": WITH_B_FRAMES, "stamps": UNEVEN},
    "fragments.mp4": {"options": WITH_B_FRAMES, "muxing": {"movflags": "frag_keyframe+empty_moov"}},
    "b-frames.mkv": {"options": OPEN_GOP},
    "b-frames.avi": {"options": WITH_B_FRAMES},
    "mpeg4.avi": {"codec": "mpeg4", "options": {"bf": "2", "g": "9"}},
    "mjpeg.avi": {"codec": "mjpeg", "pixels": "yuvj420p"},
    "hevc.mov": {"codec": "libx265", "options": {"x265-params": "keyint=12:log-level=none:pools=none"}},
}


def numbers(path, order):
    return [number_in(read_picture(path, number + 1)) for number in order]


def write_gif(path, frames=FRAMES, **options):
    first, *others = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=others, **options)
    return path


def cut(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])


@pytest.mark.parametrize("name", [*KINDS, "film.gif"])
def test_every_frame_is_found_in_any_order(tmp_path, name):
    path = write_video(tmp_path / name, FRAMES, **KINDS[name]) if name in KINDS else write_gif(tmp_path / name)
    (position,) = read_positions(path)
    assert (position.count, position.times_h, position.warnings) == (COUNT, None, ())
    order = [*range(COUNT), *reversed(range(COUNT)), *np.random.default_rng(0).permutation(COUNT).tolist()]
    assert numbers(path, order) == order


def test_frames_that_an_edit_list_trims_away_do_not_count(tmp_path):
    path = write_video(tmp_path / "trimmed.mp4", FRAMES, options=WITH_B_FRAMES, stamps=range(-5, COUNT - 5))
    (position,) = read_positions(path)
    assert (position.count, position.warnings) == (COUNT - 5, ())
    assert numbers(path, [34, 0, 8, 7, 6]) == [39, 5, 13, 12, 11]


@pytest.mark.parametrize(("name", "kind"), [("a.mp4", decoding.VideoDecoder), ("a.gif", gif.GifDecoder)])
@pytest.mark.parametrize("step", [1, -1, -3])
def test_a_pass_decodes_each_frame_about_once(tmp_path, monkeypatch, name, kind, step):
    path = write_gif(tmp_path / name) if "gif" in name else write_video(tmp_path / name, FRAMES, options=WITH_B_FRAMES)
    decoded, frames_from = [], kind.frames_from

    def counting(decoder, key_frame):
        for number, frame in frames_from(decoder, key_frame):
            decoded.append(number)
            yield number, frame

    monkeypatch.setattr(kind, "frames_from", counting)
    order = list(range(COUNT))[::step]
    assert numbers(path, order) == order
    assert COUNT // 2 < len(decoded) <= 2 * COUNT


def test_reading_backwards_keeps_only_what_fits_in_the_cache(tmp_path, monkeypatch):
    path = write_gif(tmp_path / "a.gif")
    monkeypatch.setattr(cursor, "CACHE_BYTES", 5 * 4 * FRAMES[0].size)
    assert numbers(path, [39, 38, 37]) == [39, 38, 37]
    (opened,) = cursor._open.values()
    assert sorted(opened._cache) == [34, 35, 36, 37, 38]


def test_a_video_that_is_written_again_is_read_again(tmp_path):
    path = write_video(tmp_path / "a.mp4", FRAMES[:4])
    assert numbers(path, [2]) == [2]

    write_video(path, FRAMES[10:20])
    assert numbers(path, [2, 9]) == [12, 19]


@pytest.mark.parametrize(("degrees", "mirrored"), [(90, False), (180, False), (-90, False), (0, True)])
def test_a_phones_video_is_turned_upright(tmp_path, degrees, mirrored):
    def turn(stream):
        stream.set_display_rotation(degrees, hflip=mirrored)

    path = write_video(tmp_path / "a.mov", FRAMES[5:7], "png", "gray", set_up=turn)
    expected = FRAMES[6][:, ::-1] if mirrored else np.rot90(FRAMES[6], degrees // 90)
    assert np.array_equal(read_picture(path, 2).plane(), expected)


def test_oblong_pixels_are_made_square(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    assert read_picture(write_video(tmp_path / "a.mp4", FRAMES[:2], set_up=widen), 1).shape == (16, 64)


def test_colours_and_odd_sizes_are_kept(tmp_path):
    frame = np.full((33, 47, 3), (200, 120, 40), np.uint8)
    path = write_video(tmp_path / "a.webm", [frame] * 2, "libvpx-vp9", options={"lossless": "1"})
    assert read_picture(path, 2).pixels == pytest.approx(frame.astype(float), abs=2)


@pytest.mark.parametrize(("pixels", "channels"), [("gray10le", 1), ("yuv420p10le", 3)])
def test_ten_bits_are_kept(tmp_path, pixels, channels):
    ramp = np.tile(np.linspace(0, 65535, 1024).astype(np.uint16), (16, 1))
    picture = read_picture(write_video(tmp_path / "a.mkv", [ramp] * 2, "ffv1", pixels), 1)
    assert picture.channels == channels
    assert len(np.unique(picture.pixels[..., 0])) > 800


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.gif"])
@pytest.mark.parametrize("share", [0.7, 0.8, 0.9])
def test_a_cut_off_video_gives_its_first_frames_with_a_warning(tmp_path, name, share):
    path = tmp_path / name
    noisy = [
        frame + np.random.default_rng(seed).integers(0, 30, frame.shape, np.uint8) for seed, frame in enumerate(FRAMES)
    ]
    if name == "a.gif":
        write_gif(path, noisy)
    else:
        write_video(
            path, noisy, options=WITH_B_FRAMES | {"qp": "5"}, muxing={"movflags": "faststart"} if "mp4" in name else {}
        )
    cut(path, share)
    (position,) = read_positions(path)
    assert 15 < position.count < COUNT
    assert f"only its first {position.count} frames" in position.warnings[0]
    assert numbers(path, range(position.count)) == list(range(position.count))


def test_a_video_without_its_index_is_refused_in_one_line(tmp_path, capfd):
    path = write_video(tmp_path / "a.mp4", FRAMES)
    cut(path, 0.5)
    with pytest.raises(InputError, match=r"a\.mp4: the video is cut off or damaged"):
        read_positions(path)
    assert capfd.readouterr().err == ""


def erase_packet(path, number):
    with av.open(str(path)) as container:
        start, size = [(packet.pos, packet.size) for packet in container.demux()][number]
    content = bytearray(path.read_bytes())
    content[start : start + size] = bytes(size)
    path.write_bytes(content)


def test_a_lost_frame_whose_place_is_unknown_gets_a_warning(tmp_path):
    path = write_video(tmp_path / "a.avi", FRAMES, options=WITH_B_FRAMES)
    erase_packet(path, 3)
    assert "1 of its frames cannot be decoded" in read_positions(path)[0].warnings[0]


def test_a_damaged_frame_does_not_shift_the_others(tmp_path):
    path = write_video(tmp_path / "a.avi", FRAMES[:6], "mjpeg", "yuvj420p")
    erase_packet(path, 3)
    assert numbers(path, [2]) == [2]
    with pytest.raises(InputError, match="this frame is damaged"):
        read_picture(path, 4)
    assert numbers(path, [4, 5, 2]) == [4, 5, 2]


def test_a_dropped_or_merged_frame_gets_a_warning(tmp_path):
    dropped = write_video(tmp_path / "a.mp4", FRAMES[:12], stamps=[*range(7), *range(8, 13)])
    merged = write_gif(tmp_path / "a.gif", FRAMES[:7] + FRAMES[6:12], duration=100)
    for path in (dropped, merged):
        assert "frame 7 is shown for longer" in read_positions(path)[0].warnings[0]


def test_a_name_or_a_playlist_never_leads_to_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "other.mp4", FRAMES[:3])
    Path("list.mp4").write_text("ffconcat version 1.0\nfile other.mp4\n")
    with pytest.raises(InputError, match="not an image"):
        read_picture(Path("list.mp4"))
    if os.name != "nt":  # Windows allows no colon in a name.
        write_video(tmp_path / "concat:other.mp4", FRAMES[20:23])
        assert numbers(Path("concat:other.mp4"), [1]) == [21]
