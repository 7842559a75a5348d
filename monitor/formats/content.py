"""From a path to bytes, and from bytes to text, within stated limits."""

import codecs
import gzip
import io
import re
import sys
import zlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals

# A month is about 3.5 million beats: 15 MB as a list, 200 MB with a timestamp on each.
LARGEST_FILE_BYTES = 512_000_000  # Also after decompression.
LONGEST_LINE = 64_000_000
DEEPEST_NESTING = 100
TOO_LARGE = f"over the limit of {LARGEST_FILE_BYTES // 1_000_000} MB; split it"
TOO_DEEP = f"nested more than {DEEPEST_NESTING} deep"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Decoded(NamedTuple):
    text: str
    guessed_code_page: bool
    padded: bool

    def noted_on(self, intervals: Intervals) -> Intervals:
        """Return the intervals with warnings added for zero padding, and for notes in a guessed code page."""
        notes = ["it ends in zero bytes, as after a power cut"] if self.padded else []
        if self.guessed_code_page and not all(text.isascii() for _, text in intervals.labels + intervals.markers):
            notes.append("it is not UTF-8, so its labels and markers were read as Windows-1252")
        return replace(intervals, warnings=(*intervals.warnings, *notes)) if notes else intervals


def load(path: Path) -> bytes:
    """Return the bytes of a file, or of standard input for "-", gunzipped; refuse empty or oversized ones."""
    if str(path) == "-":
        raw = sys.stdin.buffer.read(LARGEST_FILE_BYTES + 1)
    elif path.stat().st_size > LARGEST_FILE_BYTES:
        raise InputError(TOO_LARGE)
    else:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE_BYTES + 1)
    if raw.startswith(b"\x1f\x8b"):
        raw = _gunzip(raw)
    if len(raw) > LARGEST_FILE_BYTES:
        raise InputError(TOO_LARGE)
    if not raw or raw.isspace():
        raise InputError("the file is empty")
    return raw


def _gunzip(raw: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(raw)) as file:
            return file.read(LARGEST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged: {error}") from None


def decode(raw: bytes) -> Decoded | None:
    """Return the bytes as text whose lines end in a line feed, or None if they are no text."""
    guessed = False
    if encoding := _wide_encoding(raw):
        text = raw.decode(encoding, "replace")
    else:
        try:
            text = raw.decode()
        except UnicodeDecodeError as error:
            # A file cut in the middle of a character, or marked as UTF-8, is still UTF-8.
            guessed = error.reason != "unexpected end of data" and not raw.startswith(codecs.BOM_UTF8)
            text = raw.decode("cp1252" if guessed else "utf-8", "replace")
    padded, text = text.endswith("\0"), text.rstrip("\0\x1a")
    opening = text[:8192]
    if len(_CONTROL.findall(opening)) > len(opening) // 50 or not text:
        return None
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guessed, padded)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:400:2], raw[1:400:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
