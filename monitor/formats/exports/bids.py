"""BIDS physio: rows of samples without a header, whose rate and names are in the JSON file beside them."""

import re
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.formats.checks.evidence import Evidence, check_evidence
from monitor.formats.checks.series import from_beat_times
from monitor.formats.ecg.channels import choose_channel
from monitor.formats.exports.sample_rows import SampleColumns
from monitor.formats.request import Request

LARGEST_SIDECAR_BYTES = 1_000_000
_NAME = re.compile(r"(?P<stem>.*_physio)\.tsv(\.gz)?")


class _Sidecar(msgspec.Struct):
    rate_hz: float = msgspec.field(name="SamplingFrequency")
    columns: list[str] = msgspec.field(name="Columns")
    start_s: float = msgspec.field(name="StartTime", default=0.0)  # Of the first sample, after the run's start.


def is_physio(path: Path, opening: str) -> bool:
    """Whether the file is named as a BIDS physio file, and has no header of its own."""
    return bool(_NAME.fullmatch(path.name) and re.match(r"\s*(n/a|[-+.\d])", opening))


def read_physio(path: Path, text: str, request: Request) -> Intervals:
    """Read the column `cardiac`, as an ECG or as marks at the beats, or else another that is an ECG."""
    sidecar = _sidecar_of(path)
    channels = SampleColumns(text.split("\n"), "\t", sidecar.rate_hz, request)
    names = ["ECG" if each == "cardiac" and not request.column else each for each in sidecar.columns]
    place = choose_channel(names, request, lambda place: (channels.column(place), channels.rate_hz))
    signal, where = channels.column(place), f"BIDS physio, column {sidecar.columns[place]}"
    if len(np.unique(signal[np.isfinite(signal)])) > 2:
        return replace(channels.beats(signal, where, None), run_start_s=-sidecar.start_s)
    beats_s = _onsets(signal) / channels.rate_hz
    intervals = from_beat_times([beats_s], f"{where}, marks at the beats", None)
    evidence = Evidence(by_name=sidecar.columns[place] == "cardiac")
    warnings = check_evidence(intervals.rr_ms, evidence, request)
    return replace(intervals, warnings=warnings, lead_s=float(beats_s[0]), run_start_s=-sidecar.start_s)


def _onsets(marks: Floats) -> Floats:
    return np.flatnonzero(np.diff((marks > np.nanmin(marks, initial=np.inf)).astype(int), prepend=0) > 0).astype(float)


def _sidecar_of(path: Path) -> _Sidecar:
    """Merge the JSON files that apply, from the data set's top folder down. A later value replaces an earlier one."""
    parts, folders = path.name.partition(".tsv")[0].split("_"), path.absolute().parents[:4]
    depth = next((place for place, each in enumerate(folders) if (each / "dataset_description.json").exists()), 3)
    sidecars = [
        each
        for folder in reversed(folders[: depth + 1])
        for each in sorted(folder.glob("*physio.json"), key=lambda each: len(each.name))
        if set(each.stem.split("_")) <= set(parts)
    ]
    if not sidecars:
        raise InputError(
            f"BIDS keeps its sample rate and its columns' names in {'_'.join(parts)}.json, which is missing"
        )
    fields: dict[str, object] = {}
    try:
        for sidecar in sidecars:
            with sidecar.open("rb") as file:
                fields |= msgspec.json.decode(file.read(LARGEST_SIDECAR_BYTES).removeprefix(b"\xef\xbb\xbf"), type=dict)
        read = msgspec.convert(
            {key: each for key, each in fields.items() if each not in (None, "n/a")}, _Sidecar, strict=False
        )
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise InputError(f"{sidecar.name} is not readable: {error}") from None
    if not (read.rate_hz > 0 and read.columns and np.isfinite(read.start_s)):
        raise InputError(f"{sidecar.name} gives no SamplingFrequency above 0, no Columns, or no finite StartTime")
    return read
