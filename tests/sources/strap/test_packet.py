import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.sources.strap.packet import parse_packet

WORD = st.integers(0, 0xFFFF)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("10 43 72 03 8a 03", (67, (861.328125, 884.765625), True)),
        ("16 3c 11 04", (60, (1016.6015625,), True)),
        ("1e 3c 10 00 00 04", (60, (1000,), True)),
        ("11 48 00 55 03", (72, (833.0078125,), True)),
        ("10 3e b1 03 de", (62, (922.8515625,), True)),
        ("00 40", (64, (), True)),
        ("14 00", (0, (), False)),
        ("12 3c 00 00 00 04", (60, (1000,), True)),
        ("", None),
        ("11 48", None),
        ("18 48 00", None),
    ],
)
def test_known_packets(data, expected):
    assert parse_packet(bytes.fromhex(data)) == expected


@settings(max_examples=2000)
@given(st.binary(max_size=40))
def test_any_bytes_give_none_or_positive_intervals(data):
    parsed = parse_packet(data)
    assert parsed is None or all(0 < each < 64_000 for each in parsed.rr_ms)


@given(st.booleans(), st.integers(0, 3), st.none() | WORD, st.integers(0, 255), st.lists(WORD.filter(bool), max_size=9))
def test_what_is_packed_is_parsed(wide, contact_bits, energy, rate, units):
    flags = wide | contact_bits << 1 | (energy is not None) << 3 | bool(units) << 4
    words = [*([] if energy is None else [energy]), *units]
    data = struct.pack(f"<B{'H' if wide else 'B'}{len(words)}H", flags, rate, *words)
    assert parse_packet(data) == (rate, tuple(each * 1000 / 1024 for each in units), contact_bits != 2)
