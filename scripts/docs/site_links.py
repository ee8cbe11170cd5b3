"""A MkDocs hook that lets pages link to any file of the repository, by the path that works between the files.

The README becomes the home page. Whatever else is linked outside docs/ is taken into the site, under repository/:
Markdown as a page, source as a listing, a folder as a list of its files, and anything else as it is. A link to
nothing is left alone, so that `mkdocs build --strict` reports it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
DOCS, README = ROOT / "docs", ROOT / "README.md"
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")  # The path of a relative link, without its anchor.
LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", "": "text"}  # Of the files that are shown as listings.


def address(path: Path) -> str:
    """Where a file or folder of the repository stands in the site."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    is_listed = path.is_dir() or path.suffix in LANGUAGES
    return f"repository/{path.relative_to(ROOT).as_posix()}" + ".md" * is_listed


def relinked(text: str, page: Path, linked: list[Path]) -> str:
    """The page's text with the site's addresses. What it links to is added to `linked`."""

    def in_site(match: re.Match) -> str:
        target = (page.parent / match[0]).resolve()
        if not target.exists() or not target.is_relative_to(ROOT):
            return match[0]
        linked.append(target)
        return posixpath.relpath(address(target), posixpath.dirname(address(page)) or ".")

    return LINK.sub(in_site, text)


def content(path: Path, linked: list[Path]) -> str | bytes:
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(file.name for file in path.iterdir() if file.is_file())
        return relinked(title + "".join(f"- [{name}]({path.name}/{name})\n" for name in names), path, linked)
    if path.suffix == ".md":
        return relinked(path.read_text(encoding="utf-8"), path, linked)
    if path.suffix in LANGUAGES:
        return f"{title}````{LANGUAGES[path.suffix]}\n{path.read_text(encoding='utf-8')}````\n"
    return path.read_bytes()


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = [README]
    for page in files.documentation_pages():
        page.content_string = content(DOCS / page.src_uri, linked)
    while linked:
        path = linked.pop()
        if address(path) not in files.src_uris:
            added = content(path, linked)
            files.append(File.generated(config, address(path), content=added, inclusion=InclusionLevel.NOT_IN_NAV))
    return files
