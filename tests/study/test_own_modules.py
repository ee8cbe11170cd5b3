"""What the checksum of a user's code notices, and how the modules beside it are loaded and sent to workers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.user_code.loading import load
from brwfit.common.user_code.portable import pickled_with_source

# In each, `size()` returns 31. The files are those of a folder, and `size` is in main.py.
WAYS = {
    "dict": {"main.py": "S = {'a': {'r': 31}}\ndef size(): return S['a']['r']"},
    "list": {"main.py": "S = [1, 31]\ndef size():\n    s = list(S)\n    s[0] = 2\n    return s[1]"},
    "set": {"main.py": "S = {31}\nsize = lambda: max(S)"},
    "copied number": {"main.py": "R = 31\ndef size():\n    r = R\n    r *= 1\n    return r"},
    "default": {"main.py": "S = [31]\ndef size(s=S): return s[0]"},
    "class attribute": {"main.py": "class C:\n    r = [31]\ndef size(): return C.r[0]"},
    "inherited": {"main.py": "class B:\n    r = 31\nclass C(B): pass\nc = C()\ndef size(): return c.r"},
    "property": {"main.py": "class C:\n    @property\n    def r(self): return 31\ndef size(): return C().r"},
    "class method": {"main.py": "class C:\n    @classmethod\n    def r(cls): return 31\ndef size(): return C.r()"},
    "instance": {"main.py": "class C:\n    def __init__(s, r): s.r = r\nc = C(31)\ndef size(): return c.r"},
    "dataclass": {
        "main.py": "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass C:\n    r: int\n"
        "c = C(31)\ndef size(): return c.r"
    },
    "namespace": {"main.py": "import types\nS = types.SimpleNamespace(r=31)\ndef size(): return S.r"},
    "enum": {"main.py": "import enum\nclass E(enum.Enum):\n    R = 31\ndef size(): return E.R.value"},
    "cached property": {
        "main.py": "import functools\nclass C:\n    @functools.cached_property\n    def r(self): return 31\n"
        "c = C()\ndef size(): return c.r"
    },
    "helper": {"main.py": "import helpers\ndef size(): return helpers.r()", "helpers.py": "def r(): return 31"},
    "helper's value": {"main.py": "import helpers as h\ndef size(): return h.R", "helpers.py": "R = 31"},
    "late import": {"main.py": "def size():\n    from helpers import R\n    return R", "helpers.py": "R = 31"},
    "cached helper": {
        "main.py": "from helpers import r\ndef size(): return r(2)",
        "helpers.py": "import functools\n@functools.cache\ndef r(n): return r(n - 1) if n else 31",
    },
    "package": {
        "main.py": "import parts.deep.core\ndef size(): return parts.deep.core.r()",
        "parts/__init__.py": "",
        "parts/deep/__init__.py": "from . import core",
        "parts/deep/core.py": "import parts\nimport helpers\ndef r(): return helpers.R",
        "helpers.py": "R = 31",
    },
    "late package without __init__": {
        "main.py": "def size():\n    import loose.core\n    return loose.core.r()",
        "loose/core.py": "def r(): return 31",
    },
}
STATEFUL = {
    "memo": "M = {}\ndef size(): return M.setdefault(len(M), 31)",
    "log": "LOG = []\ndef size():\n    LOG.append(1)\n    return 31",
    "alias": "M = {}\ndef size():\n    m = M\n    m[len(m)] = 1\n    return 31",
    "argument": "M = {}\ndef note(memo): memo[len(memo)] = 1\ndef size():\n    note(M)\n    return 31",
    "default": "def size(memo={}):\n    memo[len(memo)] = 1\n    return 31",
    "attribute": "class C:\n    n = 0\n    def __call__(self):\n        self.n += 1\n        return 31\nsize = C()",
    "global": "N = 0\ndef count():\n    global N\n    N += 1\ndef size():\n    count()\n    return 31 + 0 * N",
    "buffer": "import numpy as np\nB = np.zeros(3)\ndef size():\n    np.add(B, 1, out=B)\n    return 31",
}


@pytest.fixture(autouse=True)
def _own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def written(folder, files, size=31):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace("31", str(size)) + "\n")
    return load(f"{folder / 'main.py'}:size")


@pytest.mark.parametrize("way", WAYS)
def test_the_checksum_notices_an_edit_but_neither_a_run_nor_a_move(tmp_path, way):
    size = written(tmp_path / "here", WAYS[way])
    before = source_checksum([size])
    assert size() == 31
    assert source_checksum([size]) == before == source_checksum([written(tmp_path / "moved", WAYS[way])])
    edited = written(tmp_path / "here", WAYS[way], 32)
    assert edited() == 32
    assert source_checksum([edited]) != before


@pytest.mark.parametrize("way", STATEFUL)
def test_what_the_code_itself_changes_is_no_edit(tmp_path, way):
    size = written(tmp_path, {"main.py": STATEFUL[way]})
    before = source_checksum([size])
    size()
    assert source_checksum([size]) == before != source_checksum([written(tmp_path, {"main.py": STATEFUL[way]}, 32)])


def test_comments_docstrings_and_unused_code_do_not_count(tmp_path):
    plain = {"main.py": "import helpers\ndef size(): return helpers.C.r", "helpers.py": "class C:\n    r = 31"}
    explained = {
        "main.py": '"""A model."""\nimport helpers\ndef size():\n    """Pixels."""\n    return helpers.C.r  # Why.',
        "helpers.py": 'UNUSED = 3\nclass C:\n    """A class."""\n    r = 31',
    }
    assert source_checksum([written(tmp_path / "a", plain)]) == source_checksum([written(tmp_path / "b", explained)])


@pytest.mark.parametrize("way", [way for way, files in WAYS.items() if len(files) > 1])
def test_two_folders_keep_their_own_modules(tmp_path, way):
    sizes = [written(tmp_path / str(size), WAYS[way], size) for size in (31, 32, 33)]
    assert [size() for size in reversed(sizes)] == [33, 32, 31]


def python(program, *words, **options):
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_the_checksum_of_sets_of_strings_is_the_same_in_every_process(tmp_path):
    (tmp_path / "main.py").write_text("S = set('abcdef')\nsize = lambda x: x in {'g', 'h', 'i', 'j'} or x in S")
    program = (
        "from brwfit.common.user_code import checksum as c, loading as u\n"
        "print(c.source_checksum([u.load('main.py:size')]))"
    )
    found = {python(program, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed})[0] for seed in "123"}
    assert len(found) == 1


@pytest.mark.slow
def test_every_way_reaches_a_fresh_process_that_has_none_of_the_files(tmp_path):
    pickles = []
    for number, files in enumerate(WAYS.values()):
        size = written(tmp_path / "code" / str(number), files, 100 + number)
        pickles.append(tmp_path / f"{number}.pickle")
        pickles[-1].write_bytes(pickled_with_source(size, [size]))
    (tmp_path / "code").rename(tmp_path / "gone")
    program = "import pickle, sys\nfor file in sys.argv[1:]: print(pickle.load(open(file, 'rb'))())"
    assert python(program, *pickles, cwd=tmp_path) == [str(100 + number) for number in range(len(WAYS))]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["late import", "cached helper", "package", "late package without __init__"])
def test_modules_that_keep_their_plain_names_reach_it_too(tmp_path, way):
    checksum = source_checksum([written(tmp_path / "code", WAYS[way])])
    sender = (
        "from brwfit.common.user_code import checksum, loading, portable\nsize = loading.load('code/main.py:size')\n"
        "open('sent', 'wb').write(portable.pickled_with_source(size, [size]))\nprint(checksum.source_checksum([size]))"
    )
    assert python(sender, cwd=tmp_path) == [checksum]
    Path(tmp_path / "code").rename(tmp_path / "gone")
    assert python("import pickle; print(pickle.load(open('sent', 'rb'))())", cwd=tmp_path) == ["31"]
