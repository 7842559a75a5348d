"""WFDB records, through wfdb: beat annotations with their header, or the ECG itself."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, Note
from monitor.formats.ecg import choose_channel, from_ecg
from monitor.formats.request import Request, parsing
from monitor.formats.series import from_beat_times, zoned

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
ANNOTATION_SUFFIXES = (".atr", ".qrs", ".ecg", ".wqrs", ".gqrs")


def _beside(record: Path, suffix: str) -> Path:
    return record.parent / f"{record.name}{suffix}"


def is_bare_record_name(path: Path) -> bool:
    """Whether the path names no file, but does once `.hea` is added."""
    return not path.exists() and _beside(path, ".hea").is_file()


def is_part_of_record(path: Path) -> bool:
    """Whether it is a signal or annotation file beside a header; samples can look like text by chance."""
    return path.suffix in (".dat", *ANNOTATION_SUFFIXES) and path.with_suffix(".hea").is_file()


def is_header(path: Path, opening: str) -> bool:
    """Whether it is a `.hea` file whose opening has a WFDB record line."""
    return path.suffix == ".hea" and bool(re.search(r"^[\w/-]+ +\d+", opening, re.MULTILINE))


def read_binary(path: Path, raw: bytes, request: Request) -> Intervals:
    """Read a WFDB signal or annotation file, which has no signature, by the header beside it."""
    record = path.with_suffix("")
    if not _beside(record, ".hea").is_file():
        if path.suffix in ANNOTATION_SUFFIXES:
            raise InputError(f"WFDB annotations need their header, {record.name}.hea, beside them")
        old_excel = "; save it as xlsx or CSV" if raw.startswith(b"\xd0\xcf\x11\xe0") else ""
        raise InputError(f"this is a binary file of no known format{old_excel}")
    header = _header(record)
    if path.name in (getattr(header, "file_name", None) or ()):
        return read_record(record, request)
    return _read_annotations(raw, header)


def read_record(record: Path, request: Request) -> Intervals:
    """Read the beats from the record's ECG if it is there, and else from its annotations."""
    header = _header(record)
    files = getattr(header, "file_name", None) or ()
    if not any((record.parent / name).is_file() for name in files):
        for path in (_beside(record, suffix) for suffix in ANNOTATION_SUFFIXES):
            if path.is_file():
                return _read_annotations(path.read_bytes(), header)
        raise InputError("this WFDB header has neither its signal file nor annotations beside it")
    with parsing("WFDB"):
        import wfdb

        channel = choose_channel([name or "ECG" for name in header.sig_name], request)
        signal = wfdb.rdrecord(_local(record), channels=[channel]).p_signal[:, 0]
    description = f"WFDB signal {header.sig_name[channel]}, an ECG"
    return from_ecg(signal, request.sample_rate_hz or header.fs, description, zoned(header.base_datetime))


def _local(record: Path) -> str:
    """wfdb opens paths through fsspec, for which some are addresses. Heart data is read from this disk only."""
    if "::" in (path := str(record.absolute())):
        raise InputError("wfdb cannot open a path with :: in it; move the record")
    return path


def _header(record: Path) -> Any:
    with parsing("WFDB"):
        import wfdb

        return wfdb.rdheader(_local(record))


def _read_annotations(raw: bytes, header: Any) -> Intervals:
    with parsing("WFDB annotation"), tempfile.TemporaryDirectory() as folder:
        import wfdb

        # wfdb loops for ever on a "## " note that it does not know, so it gets a copy with one at most.
        known = re.search(rb"## time resolution: [1-9]", raw)
        defused = re.sub(rb"## ", lambda note: note[0] if known and note.start() == known.start() else b"#  ", raw)
        (Path(folder) / "record.atr").write_bytes(defused)
        notes = wfdb.rdann(str(Path(folder) / "record"), "atr")
        rate_hz = notes.fs or header.fs
        times_s = notes.sample / rate_hz
        beats_s = np.unique(times_s[np.isin(notes.symbol, BEAT_SYMBOLS)])
        start = zoned(header.base_datetime)
    rhythms = [
        Note(max(int(np.searchsorted(beats_s, time_s)) - 1, 0), text.strip("(\0 "))
        for time_s, symbol, text in zip(times_s, notes.symbol, notes.aux_note, strict=False)
        if symbol == "+"
    ]
    return replace(
        from_beat_times([beats_s], f"WFDB annotations at {rate_hz:g} Hz", start),
        labels=tuple(rhythms),
        warnings=() if raw.endswith(b"\0\0") else ("it is cut short: its end mark is missing",),
    )
