"""Decoding text as editors save it, and writing file names that are not valid UTF-8.

Python holds each byte that it cannot decode as a lone surrogate, from U+DC80 to U+DCFF, which no UTF-8 file can hold.
"""

import codecs
import re

_UNDECODED = re.compile("[\udc80-\udcff]")
_ESCAPED = re.compile(r"\\u(dc[89a-f][0-9a-f])")
# File systems allow 255 bytes, of which suffixes and a namesake's number may take the rest.
LONGEST_STEM = 200
_WESTERN_SIGNS = set("\u00a0µ°±×÷–—‘’“”„…•·€£§©®™²³¼½¾«»¿¡ºª‰")
# Another alphabet, read as Windows-1252, gives runs of accented letters, or capitals inside words.
_GARBLED = re.compile("[À-ÿ]{3}|[a-z][À-ÖØ-ÞŠŽŒŸ]")


def decode(data: bytes) -> str:
    """Decode UTF-8, -16 or -32, with or without a byte-order mark, or else Windows-1252.

    Nothing in a file names its code page, so Windows-1252 is taken only where it gives western European text.
    Otherwise the bytes stay undecoded: they do no harm in a comment, and `has_undecoded` finds them in a value.

    Examples
    --------
    >>> decode(b"caf\\xe9")
    'café'
    >>> has_undecoded(decode("чашка".encode("cp1251")))
    True
    """
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    text = data.decode("utf-8-sig", errors="surrogateescape")
    if has_undecoded(text) and _UNDECODED.sub("", text).isascii():
        western = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if _is_western(western):
            return western
    return text


def has_undecoded(text: str) -> bool:
    """Return whether the text holds bytes that could not be decoded."""
    return not text.isascii() and bool(_UNDECODED.search(text))


def escaped(text: str) -> str:
    """Return valid Unicode, in which each undecoded byte is spelt as Python prints it, such as ``\\udce9``."""
    return text.encode(errors="backslashreplace").decode()


def unescaped(text: str) -> str:
    """Restore the undecoded bytes that `escaped` spelt out."""
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)


def file_stem(name: str) -> str:
    """Cut a name to what a file's stem may hold. The limit is in bytes, of which a Chinese character takes three.

    Examples
    --------
    >>> len(file_stem("菌" * 80))
    66
    """
    stem = name[:LONGEST_STEM]
    while len(stem.encode(errors="replace")) > LONGEST_STEM:
        stem = stem[:-1]
    return stem


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _is_western(text: str) -> bool:
    signs = {character for character in set(text) if not (character.isascii() or character.isalpha())}
    return signs <= _WESTERN_SIGNS and not _GARBLED.search(text)
