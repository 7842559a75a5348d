"""The sensor's side of Polar Measurement Data, written from Polar's documents. No real sensor has checked it."""

import struct
from dataclasses import dataclass, field

import numpy as np

PMD = "fb005c8{}-02e7-f387-1cad-8acd2d8df0c8"
ACC, PPI = 2, 3
VERITY_G_A_COUNT = struct.unpack("<f", bytes.fromhex("40DA7F39"))[0]


@dataclass
class Polar:
    features: bytes
    settings: list  # The packets of its answer about acceleration.
    started: bytes  # What follows its answer to a start.
    running: set = field(default_factory=set)
    recording: set = field(default_factory=set)  # To its own memory, which a stop ends.
    requests: list = field(default_factory=list)
    calls: int = 0  # Of any kind, reads and subscriptions too.
    refusal: int = 0
    mute: bool = False
    failures: dict = field(default_factory=dict)  # By D-Bus method.

    def answer(self, request):
        self.requests.append(request.hex(" "))
        if self.mute:
            return []
        if request == b"\5":
            doing = (each | 0x40 * (each in self.running) | 0x80 * (each in self.recording) for each in (ACC, PPI))
            return [bytes([0xF0, 5, 0xFF, 0, 0, *doing])]
        operation, kind = request[:2]
        if operation in (2, 3) and kind in self.recording:
            self.recording -= {kind} if operation == 3 else set()
            return [bytes([0xF0, operation, kind, 6 if operation == 2 else 0, 0])]
        if operation == 1:
            return [bytes([0xF0, 1, kind, 0, each is not self.settings[-1]]) + each for each in self.settings]
        error = 6 if (kind in self.running) == (operation == 2) else self.refusal if operation == 2 else 0
        if not error:
            self.running ^= {kind}
        return [bytes([0xF0, operation, kind, error, 0]) + (self.started if (operation, kind) == (2, ACC) else b"")]


def h10(**details):
    settings = [bytes.fromhex("00 04 19 00 32 00 64 00"), bytes.fromhex("C8 00 01 01 10 00 02 03 02 00 04 00 08 00")]
    return Polar(bytes.fromhex("0F05") + bytes(15), settings, b"\x01", **details)


def verity(**details):
    settings = [bytes.fromhex("00 01 34 00 01 01 10 00 02 01 08 00 04 01 03")]
    return Polar(bytes.fromhex("0F6E") + bytes(15), settings, bytes.fromhex("05 01 40DA7F39"), **details)


def acceleration_mg(seconds, sway_mg, rate_hz=25):
    """Gravity along x, with steps of that amplitude."""
    time_s = np.arange(int(seconds * rate_hz)) / rate_hz
    return np.outer(-1000 + sway_mg * np.sin(2 * np.pi * 1.8 * time_s), [1, 0, 0])


def plain_frames(samples_mg):
    counts = np.round(samples_mg).astype("<i2")
    return [
        struct.pack("<BQB", ACC, 0, 1) + counts[first : first + 36].tobytes() for first in range(0, len(counts), 36)
    ]


def compressed_frame(counts, frame_type=0x80):
    steps = np.diff(counts, axis=0).ravel().tolist()
    bits = max((abs(each).bit_length() for each in steps), default=0) + 1
    packed = sum(each % (1 << bits) << bits * place for place, each in enumerate(steps))
    block = bytes([bits, len(counts) - 1]) + packed.to_bytes((bits * len(steps) + 7) // 8, "little")
    return struct.pack("<BQB3h", ACC, 0, frame_type, *counts[0]) + block


def compressed_frames(samples_mg):
    counts = np.round(samples_mg / 1000 / VERITY_G_A_COUNT).astype(int)
    return [compressed_frame(counts[first : first + 52]) for first in range(0, len(counts), 52)]


def pulse_frame(*intervals_ms, invalid=(), contact=True):
    flags = 6 if contact else 4
    samples = (
        struct.pack("<BHHB", 0, round(ms), 30, flags | (place in invalid)) for place, ms in enumerate(intervals_ms)
    )
    return struct.pack("<BQB", PPI, 0, 0) + b"".join(samples)
