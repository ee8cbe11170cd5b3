"""TOML as people type and paste it. What has only one meaning is mended; the rest is refused by its cause."""

import re
import tomllib
from contextlib import suppress
from typing import Any

import tomli_w

from brwfit.common.errors import InputError

# Comments and strings, whose content must not be mended like the syntax between them.
_QUOTED = re.compile(
    r'''(
        \#[^\n]*
        | """(?s:.*?)""" | \'\'\'(?s:.*?)\'\'\'
        | "(?:[^"\\\n]|\\.)*" | '[^'\n]*'
        | [“”„][^“”"\n]*[“”] | [‘’][^‘’'\n]*[‘’]
    )''',
    re.VERBOSE,
)
_BASIC_STRING = re.compile(r'"(?:[^"\\]|\\["\\bfnrt]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*"')
_WINDOWS_PATH = re.compile(r'"([A-Za-z]:|\.{1,2}|\\\\[\w.-]+)\\[^\\]')
# No setting holds a control character, so \t in plates\tuesday is part of a path. And the first release wrote a name's
# undecoded bytes as escapes that TOML forbids.
_ESCAPE = re.compile(r"\\(?:(?P<literal>[bfnrt]|udc[89a-f][0-9a-f])|.)")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
# Patterns of common mistakes in a line, each with its remedy. The first that matches is shown.
_HINTS = (
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write a decimal point, or put a list in [brackets]"),
    (r"=\s*[-+]?\.\d", "write a 0 before the decimal point"),
    (r'\\"\s*[\],]?\s*$', "write / in paths"),
    (r"=\s*[-+]?[\d.]+\s*[^\d\s.,#\]}]", "write the number alone, with no unit"),
    (r"=\s*(?!true|false)[^\W\d]", 'put text in "quotes"'),
    (r"^\s*[\w.]+\s*:", "write = between a key and its value"),
    (r"^\s*(;|//)", "start a comment with #"),
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse a TOML document, after mending the slips that have only one meaning.

    Examples
    --------
    >>> parse_toml("polarity = “dark”")
    {'polarity': 'dark'}
    """
    if (content := _as_brwfit_wrote_it(text)) is not None:
        return content
    # Splitting on a group gives syntax and quoted pieces in turn.
    pieces = _QUOTED.split(_CODE_FENCE.sub("", text))
    pieces[0::2] = map(_mend_syntax, pieces[0::2])
    pieces[1::2] = map(_mend_string, pieces[1::2])
    try:
        return tomllib.loads("".join(pieces))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text)) from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply; check that it is the file you meant") from None


def _as_brwfit_wrote_it(text: str) -> dict[str, Any] | None:
    """Parse a file that nobody has edited, or return None. Its escapes are meant, even a line break in a name."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        content = tomllib.loads(text)
        if "format_version" in content and tomli_w.dumps(content) == text:
            return content
    return None


def _mend_syntax(syntax: str) -> str:
    """Undo what word processors and web pages do to spaces and signs, and take Python's and Excel's TRUE."""
    syntax = re.sub(r"[^\S\n]", " ", syntax)
    syntax = re.sub("[\u200b\ufeff]", "", syntax).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"\b(True|TRUE|False|FALSE)\b(?!\s*[=.])", lambda match: match[0].lower(), syntax)


def _mend_string(quoted: str) -> str:
    """Straighten curly quotes, and keep the backslashes of a Windows path from being read as escapes."""
    if quoted.startswith(("#", "'", '"""')):
        return quoted
    if not quoted.startswith('"'):
        quoted = f'"{quoted[1:-1]}"'
    if _WINDOWS_PATH.match(quoted) or not _BASIC_STRING.fullmatch(quoted):
        return quoted.replace("\\", "\\\\")
    return _ESCAPE.sub(lambda match: "\\" + match[0] if match["literal"] else match[0], quoted)


def _explain(error: str, text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    position = re.search(r"at line (\d+)", error)
    line = lines[min(int(position[1]), len(lines)) - 1] if position else lines[-1]
    if "overwrite" in error or "twice" in error:
        hint = "it is given twice, so keep one"
    else:
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "correct that line")
    return f"{error}: {line.strip():.60}; {hint}"
