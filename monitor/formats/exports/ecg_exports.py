"""Recognises the ECG exports that have a header of their own."""

from collections.abc import Callable

from monitor.core.intervals import Intervals
from monitor.formats.exports import acqknowledge, apple_ecg, opensignals
from monitor.formats.request import Request


def reader_for(opening: str) -> Callable[[str, Request], Intervals] | None:
    """Return the reader for a text that opens like this, or None if it is no such export."""
    readers = (
        (opensignals.is_opensignals, opensignals.read_opensignals),
        (acqknowledge.is_acqknowledge, acqknowledge.read_acqknowledge),
        (apple_ecg.is_apple_ecg, apple_ecg.read_apple_ecg),
    )
    return next((read for recognises, read in readers if recognises(opening)), None)
