"""WFDB records, through wfdb: beat annotations with their header, or the ECG itself."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, Note
from monitor.formats.checks.series import from_beat_times, with_zone
from monitor.formats.ecg.channels import Signal, choose_channel, from_ecg
from monitor.formats.request import Request, parsing

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
ANNOTATION_SUFFIXES = (".atr", ".qrs", ".ecg", ".wqrs", ".gqrs")
_TIME_RESOLUTION = re.compile(r"## time resolution: ([1-9]\d*\.?\d*)")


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
    parts = [part for part in getattr(header, "segments", None) or [header] if part is not None]
    if not any((record.parent / name).is_file() for part in parts for name in getattr(part, "file_name", None) or ()):
        for path in (_beside(record, suffix) for suffix in ANNOTATION_SUFFIXES):
            if path.is_file():
                return _read_annotations(path.read_bytes(), header)
        raise InputError("this WFDB header has neither its signal file nor annotations beside it")
    with parsing("WFDB"):
        names = [name or f"signal {place}" for place, name in enumerate(parts[0].sig_name, 1)]
        place = choose_channel(names, request, lambda place: _channel(record, header, place, request))
        signal, rate_hz = _channel(record, header, place, request)
    return from_ecg(signal, rate_hz, f"WFDB signal {names[place]}, an ECG", with_zone(header.base_datetime))


def _channel(record: Path, header: Any, place: int, request: Request) -> Signal:
    """One signal at its own rate, which is a multiple of the header's rate of frames. NaN where a segment lacks it."""
    import wfdb

    read = wfdb.rdrecord(_local(record), channels=[place], smooth_frames=False, m2s=False)
    if isinstance(read, wfdb.MultiRecord):
        held = [part.e_p_signal[0] if part and part.e_p_signal else None for part in read.segments]
        a_frame = next((part.samps_per_frame[0] for part in read.segments if part and part.e_p_signal), 1)
        holes = (np.full(frames * a_frame, np.nan) for frames in read.seg_len)
        signal = np.concatenate([hole if part is None else part for part, hole in zip(held, holes, strict=True)])
    else:
        signal, a_frame = read.e_p_signal[0], read.samps_per_frame[0]
    return signal, request.sample_rate_hz or header.fs * a_frame


def _local(record: Path) -> str:
    """Return the path for wfdb, refusing one that its fsspec would take for a URL: data is read from disk only."""
    if "::" in (path := str(record.absolute())):
        raise InputError("wfdb cannot open a path with :: in it; move the record")
    return path


def _header(record: Path) -> Any:
    with parsing("WFDB"):
        import wfdb

        with contextlib.suppress(FileNotFoundError):  # Annotations need none of a record's segments.
            return wfdb.rdheader(_local(record), rd_segments=True)
        return wfdb.rdheader(_local(record))


def _read_annotations(raw: bytes, header: Any) -> Intervals:
    with parsing("WFDB annotation"):
        from wfdb.io.annotation import ann_label_table, proc_ann_bytes

        # wfdb.rdann loops for ever on a "## " note that it does not know, so only its decoder is used.
        pairs = np.frombuffer(raw, np.uint8, len(raw) // 2 * 2).reshape(-1, 2)
        samples, codes, *_, texts = proc_ann_bytes(pairs, None)
        symbol_of = dict(zip(ann_label_table["label_store"], ann_label_table["symbol"], strict=True))
        symbols = [symbol_of.get(code, "") for code in codes]
        stated_hz = (float(found[1]) for text in texts if (found := _TIME_RESOLUTION.match(text)))
        rate_hz = next(stated_hz, header.fs)
        times_s = np.array(samples, float) / rate_hz
        beats_s = np.unique(times_s[np.isin(symbols, BEAT_SYMBOLS)])
        start = with_zone(header.base_datetime)
    rhythms = [
        Note(max(int(np.searchsorted(beats_s, time_s)) - 1, 0), text.strip("(\0 "))
        for time_s, symbol, text in zip(times_s, symbols, texts, strict=False)
        if symbol == "+"
    ]
    return replace(
        from_beat_times([beats_s], f"WFDB annotations at {rate_hz:g} Hz", start),
        labels=tuple(rhythms),
        warnings=() if raw.endswith(b"\0\0") else ("it is cut short: its end mark is missing",),
    )
