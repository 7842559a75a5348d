"""Our own reading and writing of plain messages, against paho and Mosquitto."""

import json
import os

import paho.mqtt.client as paho
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.mqtt.packets import Message, packed, unpacked
from tests.support import calm


@given(st.text(min_size=1, max_size=40), st.integers(0, 400), st.booleans(), st.sampled_from([b"", b"\0"]))
def test_a_packet_reads_back_and_no_part_of_one_does(topic, size, retain, properties):
    data = b"before" + packed(Message(topic, b"\x30" * size, retain=retain), properties)
    assert unpacked(data + b"after", 6, properties) == (topic, b"\x30" * size, retain, len(data))
    assert {unpacked(data[:cut], 6, properties) for cut in range(6, len(data))} == {None}


def test_all_that_is_not_plain_is_left_to_paho():
    assured, with_properties = b"\x32\x06\x00\x01a\x00\x01x", b"\x30\x07\x00\x01a\x02\x01\x01x"
    overlong_topic, long = b"\x30\x03\x00\x09a" + bytes(20), packed(Message("a", bytes(20_000)), b"\0")
    assert [unpacked(each, 0, b"\0") for each in (assured, with_properties, overlong_topic, long)] == [None] * 4


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_a_burst_of_every_kind_of_message_arrives_whole_and_in_order(gateway, heard, protocol):
    variables = {"STRESS_MONITOR_MQTT_PROTOCOL": protocol}
    live, rr_ms = gateway("--clean", "none", env=os.environ | variables), calm(600).round().tolist()
    for seq, each in enumerate(rr_ms):
        payload = json.dumps({"rr_ms": each, "seq": seq, "padding": "x" * (seq % 5) ** 6})
        heard.client.publish("stress-monitor/alice/rr", payload, qos=int(seq % 50 == 0))
    live.until(lambda: len(live.beats()) == len(rr_ms))
    assert [each["rr_ms"] for each in live.beats()] == rr_ms


def test_the_installed_paho_has_the_private_names_that_we_use():
    """Without them all would still work, but several times slower."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    assert {"_sock_recv", "_sock_close", "_packet_queue", "_in_packet"} <= set(dir(client))
