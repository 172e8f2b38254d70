"""Decoding a text file. Every reader of text goes through here."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..common.errors import InputError
from ..common.files import PathLike

LARGEST_TEXT_FILE = 500_000_000  # bytes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Special spaces and dashes, and the plain ones that they stand for.
_TYPESET = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x3000: " ", 0x2212: "-", 0x2013: "-"}
_TYPESET |= {0xFEE0 + ord(narrow): narrow for narrow in "0123456789.+-"}  # East Asian forms
# Byte-order, zero-width, direction and end-of-file marks.
_INVISIBLE = dict.fromkeys((0xFEFF, 0x200B, 0x200E, 0x200F, 0x1A, 0))


def _unreadable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"{os.fspath(path)}: can't be read ({error.strerror}). Check the path.")


def read_start(path: PathLike) -> bytes:
    """Enough of a file to tell its kind."""
    try:
        with open(path, "rb") as file:
            return file.read(100_000)
    except OSError as error:
        raise _unreadable(path, error) from error


def read_bytes(path: PathLike, largest: int = LARGEST_TEXT_FILE) -> bytes:
    try:
        size = os.path.getsize(path)
        if size > largest:
            raise InputError(
                f"{os.path.basename(path)}: it has {size / 1e6:,.0f} MB, and the limit is "
                f"{largest / 1e6:,.0f} MB. Split it."
            )
        return Path(path).read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from error


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    # In UTF-16, every second byte of plain text is zero.
    if max(even_zeros, odd_zeros) > len(start) / 4 and min(even_zeros, odd_zeros) < len(start) / 40:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if data.isascii():
        return "utf-8"
    text = data.decode("utf-8", errors="replace")
    invalid = text.rstrip("\ufffd").count("\ufffd")  # a cut can fall inside the last character
    valid_accents = len(re.findall(r"[^\0-\x7f\ufffd]", text[:1_000_000]))
    if invalid <= valid_accents:
        return "utf-8"
    # Western accents come singly; in Cyrillic, whole words are above ASCII.
    return "cp1251" if re.search(rb"[\xc0-\xff]{4}", data) else "cp1252"


def guessed_code_page(data: bytes) -> str | None:
    """The Windows code page that `decode` falls back on; nothing in a file declares one."""
    encoding = _encoding(data)
    return encoding.removeprefix("cp") if encoding.startswith("cp") else None


def tidy(text: str) -> str:
    """Plain spaces and minus signs, and no invisible marks."""
    return text if text.isascii() and text.isprintable() else text.translate(_TYPESET | _INVISIBLE)


def decode(data: bytes) -> str:
    """Text with "\\n" line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    text = data.decode(_encoding(data), errors="replace")
    return tidy(re.sub(r"\r+\n?", "\n", text))


def line_batches(path: PathLike) -> Iterator[list[str]]:
    """A log of any size, some megabytes at a time."""
    try:
        with open(path, encoding=_encoding(read_start(path)), errors="replace") as file:
            while lines := file.readlines(8_000_000):
                yield lines
    except OSError as error:
        raise _unreadable(path, error) from error


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path))
