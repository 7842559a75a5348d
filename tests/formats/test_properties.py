import os
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import InputError
from tests.formats import samples
from tests.formats.samples import RR_MS, SAMPLES, START
from tests.support import REPOSITORY, calm

CLOCKS = {
    "none": None,
    "seconds": lambda at: f"{(at - START).total_seconds():.3f}",
    "unix": lambda at: f"{at.timestamp() * 1000:.0f}",
    "iso": lambda at: at.isoformat(),
    "german": lambda at: f"{at:%d.%m.%Y %H:%M:%S}",
    "american": lambda at: f"{at:%m/%d/%Y %I:%M:%S %p}",
    "written": lambda at: f"{at:%d %b %Y %H:%M:%S}",
    "time only": lambda at: f"{at:%H:%M:%S.%f}",
}
NUMBERS = {"ms": "{ms:.0f}", "ms with decimals": "{ms:.2f}", "s": "{s:.3f}", "grouped": "{ms:,.0f}"}
dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "separator": st.sampled_from([",", ";", "\t", "|", ", ", " ; "]),
        "decimal_comma": st.booleans(),
        "quoted": st.booleans(),
        "name": st.sampled_from([None, "rr_ms", "RR", "R-R Interval", "IBI", "rrInterval", "NN", "Intervalle RR"]),
        "case": st.sampled_from([str, str.upper, str.lower]),
        "titles": st.sampled_from([[], ["Séance du matin"], ["# exported 2024-03-17", ""], ["Subject: 12", "Age: 40"]]),
        "clock": st.sampled_from(list(CLOCKS)),
        "number": st.sampled_from(list(NUMBERS)),
        "heart_rate": st.booleans(),
        "blank_rows": st.booleans(),
        "header_again": st.booleans(),
        "ends_cleanly": st.booleans(),
    }
)


def write(rr_ms, dialect):
    def number(text):
        return text.translate(str.maketrans(".,", ",.")) if dialect["decimal_comma"] else text

    def line(cells):
        splits = "," in dialect["separator"] and len(cells) > 1
        return dialect["separator"].join(
            f'"{cell}"' if dialect["quoted"] or (splits and "," in cell) else cell for cell in cells
        )

    clock, table = CLOCKS[dialect["clock"]], []
    for ms, end_ms in zip(rr_ms, np.cumsum(rr_ms), strict=True):
        stamp = [clock(START + timedelta(milliseconds=end_ms))] if clock else []
        stamp = [number(stamp[0])] if dialect["clock"] == "seconds" else stamp
        rate = [f"{60_000 / ms:.0f}"] * dialect["heart_rate"]
        table.append(line([*stamp, number(NUMBERS[dialect["number"]].format(ms=ms, s=ms / 1000)), *rate]))
    name = "rr" if dialect["name"] == "rr_ms" and dialect["number"] == "s" else dialect["name"]
    header = [dialect["case"](line([*["Time"] * bool(clock), name, *["HR"] * dialect["heart_rate"]]))] if name else []
    table[5:5] = ["", dialect["separator"]] * dialect["blank_rows"] + header * dialect["header_again"]
    lines = [*dialect["titles"], *header, *table, *[""] * dialect["ends_cleanly"]]
    return dialect["newline"].join(lines).encode(dialect["encoding"])


@pytest.mark.slow
@settings(max_examples=1000)
@given(dialects, st.integers(0, 50), st.sampled_from([45, 60, 75, 140]))
def test_known_beats_in_any_dialect_read_back(read, dialect, seed, hr_bpm):
    rr_ms = calm(40, seed, hr_bpm=hr_bpm).round()
    intervals = read(write(rr_ms, dialect))
    assert (intervals.rr_ms.tolist(), intervals.gap_s.sum(), intervals.warnings) == (rr_ms.tolist(), 0, ())


ALL = SAMPLES | {"edf": samples.edf, "recording": (REPOSITORY / "tests/samples/recording-1.csv").read_bytes}


@pytest.mark.parametrize("name", ALL)
def test_a_mangled_file_gives_valid_beats_or_one_error(read, name):
    whole, random = ALL[name](), np.random.default_rng(0)
    for _ in range(int(os.environ.get("MANGLINGS", 60))):
        mangled = bytearray(whole)
        for _ in range(random.integers(1, 5)):
            place = random.integers(min(len(mangled), random.choice([80, 10**9])))
            junk = [random.bytes(3), b"", b"\n", b'"', b",", b";", b"-", b"e999", b"9" * 30, b"\0", b":"]
            mangled[place : place + random.integers(9)] = junk[random.integers(len(junk))]
        try:
            intervals = read(bytes(mangled))
        except InputError:
            continue
        assert intervals.rr_ms.min() > 0
        assert np.isfinite(intervals.time_s).all()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_truncated_file_gives_its_first_beats_or_one_error(read, name):
    whole = SAMPLES[name]()
    for length in sorted({*range(0, len(whole), len(whole) // 40 + 1), *range(max(len(whole) - 30, 0), len(whole))}):
        try:
            rr_ms = read(whole[:length]).rr_ms.tolist()
        except InputError:
            continue
        # A number that has lost only decimals cannot be told from a whole one.
        assert rr_ms[:-1] == RR_MS[: len(rr_ms) - 1] or len(rr_ms) < 4, length
        assert rr_ms[-1] > 0.2 * RR_MS[len(rr_ms) - 1] or len(rr_ms) < 4, length
