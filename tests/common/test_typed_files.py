"""Files of settings as people type, paste and save them."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brwfit.common.errors import InputError
from brwfit.common.files import read_toml, toml_text
from brwfit.common.typed_toml import parse_toml
from brwfit.io.tables.reading import read_table
from brwfit.study.settings import StudySettings

PLAIN = '# “µm”\nformat_version = 1\nmask = "café.png"\nshift = -2.5\nlog = true\n'
SAVED = {
    **{encoding: PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "no-break spaces": PLAIN.replace(" ", "\u00a0").encode(),
    "curly quotes": PLAIN.replace('"café.png"', "“café.png”").encode(),
    "minus sign": PLAIN.replace("-", "−").encode(),
    "python's true": PLAIN.replace("true", "True").encode(),
    "code fence": f"```toml\n{PLAIN}```\n".encode(),
    "version as text": PLAIN.replace("1", '"1"').encode(),
    "comment in another code page": "# чашка\n".encode("cp1251") + PLAIN.encode(),
}


def read(tmp_path, content):
    path = tmp_path / "typed.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_toml(path, 1)


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_settings(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == {"mask": "café.png", "shift": -2.5, "log": True}


@pytest.mark.parametrize(
    "path",
    [
        r"C:\Users\me\new.png",
        r"D:\tests\b.png",
        r"masks\new.png\x",
        r"..\to\b.png",
        r"plates\tuesday",
        r"a\new\red\b.png",
        r"\\lab\tests\b.png",
    ],
)
def test_a_windows_path_keeps_its_backslashes(tmp_path, path):
    assert read(tmp_path, f'mask = "{path}"') == {"mask": path}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\ufeff\r\n", "is empty"),
        ("a = 1\nsize = 2,5", "size = 2,5; write a decimal point"),
        ("size = 42 µm\n", "no unit"),
        ("polarity = dark\n", 'put text in "quotes"'),
        ("size: 4\n", "write = between"),
        ("a = 1\na = 2\n", "given twice"),
        (r"{\rtf1\ansi a = 1}", "plain text"),
        ('mask = "чашка.png"'.encode("cp1251"), "save the file as UTF-8"),
        ('mask = "培养皿.png"'.encode("gbk"), "save the file as UTF-8"),
        ('mask = "café.png"'.encode("mac_roman"), "save the file as UTF-8"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_by_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_an_unknown_encoding_matters_only_in_cells_that_are_used(tmp_path):
    (path := tmp_path / "t.csv").write_bytes("x,note\n1,чашка\n".encode("cp1251"))
    (row,) = read_table(path).rows
    assert row.number("x") == 1
    with pytest.raises(InputError, match=r"line 2: .*'note'.*UTF-8"):
        row.text("note")


def test_a_choice_may_be_in_any_case():
    settings = StudySettings.from_dict({"sampler": "CMAES", "models": ["Paper"], "digitize": {"polarity": "Dark "}})
    assert (settings.sampler, settings.models, settings.digitize.polarity) == ("cmaes", ("paper",), "dark")


@given(st.lists(st.text("aC:.\\\"'#“”’ \u00a0\n\t−=udce9True")))
def test_mending_changes_nothing_that_brwfit_writes(names):
    text = toml_text({"targets": names}, 1)
    assert parse_toml(text) == tomllib.loads(text)


@given(st.lists(st.text("aC:.\\\"'#“”’ \u00a0\t−=udce9True")))
def test_adding_a_comment_changes_no_name(names):
    text = toml_text({"targets": names}, 1) + "# edited\n"
    assert parse_toml(text) == tomllib.loads(text)
