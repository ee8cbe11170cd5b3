import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest

import brwfit
from scripts.docs.tables import with_current_tables

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md")), ROOT / "studies" / "README.md"]
API = ROOT / "docs" / "reference" / "api.md"
RUNNABLE = re.compile(r">>> (?!.*doctest: \+SKIP)")
WITH_EXAMPLES = [path for path in sorted(ROOT.glob("brwfit/**/*.py")) if RUNNABLE.search(path.read_text("utf-8"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_tables_are_current_and_links_and_scripts_exist(page):
    text = page.read_text(encoding="utf-8")
    assert text == with_current_tables(text), "run python -m scripts.docs.tables"
    links = [page.parent / link for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text)]
    scripts = [ROOT / script for script in re.findall(r"scripts/[\w/]+\.py", text)]
    scripts += [ROOT / f"{name.replace('.', '/')}.py" for name in re.findall(r"-m (scripts\.[\w.]*\w)", text)]
    assert [path for path in links + scripts if not path.exists()] == []


def test_the_pages_and_the_examples_are_found():
    assert {ROOT / "README.md", ROOT / "docs" / "python.md", API} <= set(PAGES)
    assert ROOT / "brwfit" / "imaging" / "digitize.py" in WITH_EXAMPLES


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: brwfit\.(\w+)$", API.read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(listed) == brwfit.__all__


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_docstring_examples(path):
    outcome = doctest.testmod(import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)))
    assert outcome.attempted
    assert not outcome.failed
