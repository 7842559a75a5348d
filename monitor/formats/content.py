"""From a path to bytes, and from bytes to text, within stated limits."""

import codecs
import gzip
import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple, cast

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.limits import LARGEST_FILE_BYTES, refuse_size

OPENING_BYTES = 65_536
PIECE_BYTES = 16_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Decoded(NamedTuple):
    """This class holds a file's text, and whether its encoding was guessed or it ended in zero bytes."""

    text: str
    guessed_code_page: bool
    padded: bool

    def add_warnings_to(self, intervals: Intervals) -> Intervals:
        """Return the intervals with warnings added for zero padding, and for notes in a guessed code page."""
        notes = ["it ends in zero bytes, as after a power cut"] if self.padded else []
        if self.guessed_code_page and not all(text.isascii() for _, text in intervals.labels + intervals.markers):
            notes.append("it is not UTF-8, so its labels and markers were read as Windows-1252")
        return replace(intervals, warnings=(*intervals.warnings, *notes)) if notes else intervals


@contextmanager
def opened(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """Open a file, or standard input for "-", as a stream that can be rewound, and give its size in bytes."""
    if str(path) == "-":
        raw = read_all(sys.stdin.buffer, 0)
    else:
        with path.open("rb") as file:
            if path.is_file():
                yield file, path.stat().st_size
                return
            raw = read_all(file, 0)
    yield io.BytesIO(raw), len(raw)


def opening_of(stream: IO[bytes]) -> bytes:
    """Return the first bytes of a stream, and rewind it."""
    opening = stream.read(OPENING_BYTES)
    stream.seek(0)
    return opening


@contextmanager
def gunzipped(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """Give the stream as it is, or decompressing if it is gzipped."""
    if opening_of(stream).startswith(b"\x1f\x8b"):
        with unpacking("gzip"), gzip.open(stream) as inner:
            yield cast("IO[bytes]", inner)
    else:
        yield stream


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Turn what a damaged gzip or zip file raises into InputError."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"the {kind} file is damaged: {str(error)[:200] or 'it is cut short'}") from None


def read_all(stream: IO[bytes], size_bytes: int) -> bytes:
    """Return all bytes of a stream that has at least this size; refuse an empty or oversized one."""
    refuse_size(size_bytes)
    held = io.BytesIO()
    while held.tell() <= LARGEST_FILE_BYTES and (piece := stream.read(PIECE_BYTES)):
        held.write(piece)
    refuse_size(held.tell())
    raw = held.getvalue()
    if not raw or raw.isspace():
        raise InputError("the file is empty")
    return raw


def decode(raw: bytes) -> Decoded | None:
    """Return the bytes as text whose lines end in a line feed, or None if they are no text."""
    guessed = False
    if encoding := _wide_encoding(raw):
        text = _with_line_feeds(raw.decode(encoding, "replace").encode()).decode()
    else:
        raw = _with_line_feeds(raw)
        try:
            text = raw.decode("utf-8-sig")  # A BOM left in would double the memory that the text takes.
        except UnicodeDecodeError as error:
            # A file cut in the middle of a character, or marked as UTF-8, is still UTF-8.
            guessed = error.reason != "unexpected end of data" and not raw.startswith(codecs.BOM_UTF8)
            text = raw.decode("cp1252" if guessed else "utf-8", "replace")
    padded, text = text.endswith("\0"), text.rstrip("\0\x1a")
    opening = text[:8192]
    if len(_CONTROL.findall(opening)) > len(opening) // 50 or not text:
        return None
    return Decoded(text.replace("\ufeff", ""), guessed, padded)


def _with_line_feeds(raw: bytes) -> bytes:
    """Turn every line ending into a line feed.

    This works on bytes, since a copy of the text takes four times the memory if it has a single emoji.
    """
    for ending in (b"\r\r\n", b"\r\n", b"\r"):
        raw = raw.replace(ending, b"\n")
    return raw


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:400:2], raw[1:400:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
