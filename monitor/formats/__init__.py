"""One way in for every file of beats."""

import csv
import os
from pathlib import Path

import numpy as np

from monitor.errors import InputError
from monitor.intervals import Intervals, Note, interval_error


def read_intervals(path: str | os.PathLike[str]) -> Intervals:  # noqa: C901
    """Read a plain list of intervals in ms, or a CSV file with an `rr_ms` column."""
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: this is a binary file") from None
    if lines[1:2] and "stress-monitor recording" in lines[1]:
        from monitor.formats.session import read_session

        return read_session(enumerate(csv.reader(lines[1:]), 2))
    header, rr_ms = ["rr_ms"], []
    labels: list[Note] = []
    for number, line in enumerate(lines, 1):
        cells = line.strip().split(",")
        if "rr_ms" in cells:
            header = cells
        elif line.strip() and not line.startswith("#"):
            row = dict(zip(header, cells, strict=False))
            try:
                rr_ms.append(float(row["rr_ms"]))
            except (ValueError, KeyError):
                raise InputError(f"{path}: line {number} holds no interval") from None
            if problem := interval_error(rr_ms[-1]):
                raise InputError(f"{path}: line {number}: {problem}")
            if "label" in row and (not labels or labels[-1].text != row["label"]):
                labels.append(Note(len(rr_ms) - 1, row["label"]))
    if not rr_ms:
        raise InputError(f"{path}: the file is empty")
    simulated = lines[0].startswith("# Simulated")
    return Intervals(
        rr_ms=np.array(rr_ms), gap_s=np.zeros(len(rr_ms)), labels=tuple(labels), simulated=simulated
    )
