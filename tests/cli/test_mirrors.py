import hashlib
from dataclasses import replace
from pathlib import Path

import pytest

from brwfit.data import catalogue

FETCH = ["targets", "fetch", "yeast-50", "--out", "out", "--mirror"]


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    (folder := tmp_path / "a mirror").mkdir()
    (folder / "a b.tif").write_bytes(b"pixels")
    files = [{"name": "masks/a.tif", "path": "a b.tif", "sha256": hashlib.sha256(b"pixels").hexdigest()}]
    local = replace(catalogue.replicate_set("yeast-50"), files=files, origin="")
    monkeypatch.setattr(catalogue, "catalogue", lambda: {"yeast-50": local})
    return folder


@pytest.mark.parametrize("spelling", [str, Path.as_uri, lambda folder: folder.name])
def test_a_folder_is_a_mirror(cli, mirror, spelling):
    assert cli(*FETCH, spelling(mirror)).status == 0
    assert Path("out/masks/a.tif").read_bytes() == b"pixels"


def test_only_other_content_is_called_a_bad_checksum(cli, mirror):
    assert "start an address with https://" in cli(*FETCH, "127.0.0.1/copy").err
    assert "not a valid address" in cli(*FETCH, "http://127.0.0.1:port/copy").err
    assert "not in the mirror" in cli(*FETCH, ".").err
    (mirror / "a b.tif").write_bytes(b"other pixels")
    assert "checksum" in cli(*FETCH, mirror).err
    assert not Path("out/masks/a.tif").exists()
