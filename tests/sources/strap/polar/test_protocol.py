"""The examples are those of Polar's specifications and of the tests of its SDK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.sources.strap.polar import control, frames
from monitor.sources.strap.polar.control import Kind, Operation
from tests.support.polar import compressed_frame

hexed = bytes.fromhex


@pytest.mark.parametrize(
    ("data", "time_ns", "samples"),
    [
        ("02 EA54A2428B455208 01 45FFE4FFB503 45FFE4FFB803", 599618164814402794, [(-187, -28, 949), (-187, -28, 952)]),
        ("00 EA1CACCC99435208 00 680000 580000 460000 3D0000", 599616028236586218, [(104,), (88,), (70,), (61,)]),
        ("00 0094357700000000 00 0280FF 028000", 2_000_000_000, [(-32766,), (32770,)]),
        ("02 6500000000000000 81 F1FF1400F003 0601 7B0F08", 101, [(-15, 20, 1008), (-20, 17, 1008)]),
        ("02 6500000000000000 00 FF017F", 101, [(-1, 1, 127)]),
        ("02 6500000000000000 02 FFFFFF 010000 000001", 101, [(-1, 1, 65536)]),
    ],
)
def test_whole_frames(data, time_ns, samples):
    frame = frames.parse_frame(hexed(data))
    assert (frame.time_ns, frame.samples) == (time_ns, samples)


def test_the_openings_of_longer_compressed_frames():
    verity = frames.parse_frame(hexed("02 646C76C43CC67F07 80 D0FF6501E40F 081D FC07FF 0C13F2") + bytes(27 * 3))
    assert (verity.samples[:3], len(verity.samples)) == ([(-48, 357, 4068), (-52, 364, 4067), (-40, 383, 4053)], 30)
    (factor,) = control.parse_settings(control.parse_response(hexed("F0 02 02 00 00 05 01 40DA7F39")).parameters)[5]
    assert frames.acceleration_mg(verity, factor)[0][2] == pytest.approx(993, abs=0.5)
    wide = frames.parse_frame(hexed("02 0000000000000000 80 7107F06A9E8D 0A38 BE5CBEBA") + bytes(210 - 4))
    assert wide.samples[:2] == [(1905, 27376, -29282), (2095, 27271, -29367)]


def test_pulse_intervals_and_their_flags():
    frame = frames.parse_frame(hexed("03 00E0A440E1096108 00 0027031E0006 00C3031E0006 0027031E0007 0027031E0004"))
    assert frame.samples[0] == (0, 807, 30, 6)
    assert [each[:2] for each in frames.pulses(frame)] == [(807, True), (963, True), (807, False), (807, False)]


def test_features_settings_and_requests():
    assert [control.offered(hexed(each) + bytes(15)) for each in ("0F05", "0F6E")] == [{0, 2}, {1, 2, 3, 5, 6}]
    answer = control.parse_response(
        hexed("F0 01 02 00 00 00 04 19 00 32 00 64 00 C8 00 01 01 10 00 02 03 02 00 04 00 08 00")
    )
    assert control.parse_settings(answer.parameters) == {0: (25, 50, 100, 200), 1: (16,), 2: (2, 4, 8)}
    assert control.parse_settings(hexed("00 01 82 00 01 01 0E 00")) == {0: (130,), 1: (14,)}
    assert control.parse_settings(control.parse_response(hexed("F0 02 02 00 00 01")).parameters) == {}
    for kind, settings, expected in (
        (Kind.ACCELERATION, {0: 200, 1: 16, 2: 8}, "02 02 00 01 C8 00 01 01 10 00 02 01 08 00"),
        (Kind.ACCELERATION, {0: 25, 1: 16, 2: 2}, "02 02 00 01 19 00 01 01 10 00 02 01 02 00"),
        (Kind.ACCELERATION, {0: 52, 1: 16, 2: 8, 4: 3}, "02 02 00 01 34 00 01 01 10 00 02 01 08 00 04 01 03"),
        (Kind.ECG, {0: 130, 1: 14}, "02 00 00 01 82 00 01 01 0E 00"),
        (Kind.PULSE, None, "02 03"),
    ):
        assert control.request(Operation.START, kind, settings) == hexed(expected)
    assert (control.parse_response(hexed("01 02 03")), control.ended_kinds(hexed("01 02 03"))) == (None, {2, 3})


@given(st.lists(st.tuples(*[st.integers(-32768, 32767)] * 3), min_size=1, max_size=80))
def test_what_is_compressed_is_decoded(samples):
    assert frames.parse_frame(compressed_frame(np.array(samples))).samples == samples


HEADERS = [b"", *(bytes([kind, *[0] * 8, type_]) for kind in (0, 2, 3) for type_ in (0, 1, 2, 0x80, 0x81))]


@given(st.sampled_from(HEADERS), st.binary(max_size=250))
def test_any_bytes_give_none_or_samples_of_the_right_shape(header, body):
    if frame := frames.parse_frame(header + body):
        assert {len(each) for each in frame.samples} <= {{0: 1, 2: 3, 3: 4}[frame.kind]}


@given(st.sampled_from([b"", b"\xf0\x01\x02\x00\x00", b"\x0f", b"\x01"]), st.binary(max_size=40))
def test_any_bytes_from_the_control_point_give_a_request_that_can_be_sent(opening, rest):
    data = opening + rest
    assert max(control.offered(data) | control.ended_kinds(data), default=0) < 64
    response = control.parse_response(data)
    settings = control.cheapest_settings(control.parse_settings(response.parameters if response else data))
    assert control.request(Operation.START, Kind.ACCELERATION, settings)[:2] == b"\x02\x02"
