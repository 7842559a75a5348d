"""Simulated controllers of Bluetooth 4.2 Low Energy, which share the air. One serves the kernel, and one each strap.

They have range, connection intervals and supervision timeouts, which Bumble's own controller lacks. They have no
interference, scan windows, peripheral latency, extended advertising or vendors' bugs. Layouts are those of the Core
Specification, volume 4, part E.
"""

import asyncio
import os
import random
import struct
import time

from bumble import hci

TIMED_OUT, ENDED_BY_HOST, WRONG_KEY, NO_KEY, UNKNOWN_LINK, DISALLOWED = 0x08, 0x16, 0x3D, 0x06, 0x02, 0x0C
LE_FEATURES = b"\1" + bytes(7)  # Encryption.
VERSION = struct.pack("<BHH", 8, 0x05F1, 0)
_COMMANDS = bytearray(64)
_COMMANDS[0], _COMMANDS[2], _COMMANDS[5], _COMMANDS[14:16], _COMMANDS[25:29] = (
    32,
    128,
    192,
    b"\x28\x22",
    b"\xf7\xff\xaf\x0f",
)
FIXED_ANSWERS = {
    hci.HCI_READ_LOCAL_VERSION_INFORMATION_COMMAND: b"\x08\0\0" + VERSION,
    hci.HCI_READ_LOCAL_SUPPORTED_COMMANDS_COMMAND: bytes(_COMMANDS),
    hci.HCI_READ_LOCAL_SUPPORTED_FEATURES_COMMAND: b"\0\0\0\0\x60\0\0\0",  # Low Energy alone.
    hci.HCI_READ_BUFFER_SIZE_COMMAND: struct.pack("<HBHH", 251, 0, 16, 0),
    hci.HCI_LE_READ_BUFFER_SIZE_COMMAND: struct.pack("<HB", 251, 16),
    hci.HCI_LE_READ_LOCAL_SUPPORTED_FEATURES_COMMAND: LE_FEATURES,
    hci.HCI_LE_READ_ADVERTISING_PHYSICAL_CHANNEL_TX_POWER_COMMAND: b"\0",
    hci.HCI_LE_READ_FILTER_ACCEPT_LIST_SIZE_COMMAND: b"\x10",
    hci.HCI_LE_READ_SUPPORTED_STATES_COMMAND: b"\xff" * 5 + b"\3\0\0",
    hci.HCI_SET_EVENT_MASK_COMMAND: b"",
    hci.HCI_SET_EVENT_MASK_PAGE_2_COMMAND: b"",
    hci.HCI_LE_SET_EVENT_MASK_COMMAND: b"",
}


class Link:
    """Whatever either end does waits for the next connection event at which both are in range."""

    def __init__(self, central, peripheral, interval, timeout):
        self.central, self.peripheral, self.interval, self.timeout = central, peripheral, interval, timeout
        self.handles = {end: max(end.links, default=63) + 1 for end in (central, peripheral)}
        self.waiting, self.key, self._is_encrypted, self._is_up = [], None, False, True
        for end, handle in self.handles.items():
            end.links[handle] = self
        self._task = asyncio.create_task(self._hold_events())

    def peer_of(self, end):
        return self.peripheral if end is self.central else self.central

    def end(self, reason, ended_by=None):
        self._is_up = False
        for end, handle in self.handles.items():
            if self._is_held_by(end):
                del end.links[handle]
                own_reason = ENDED_BY_HOST if end is ended_by else reason
                end.event(hci.HCI_DISCONNECTION_COMPLETE_EVENT, struct.pack("<BHB", 0, handle, own_reason))

    def update(self, interval, latency, timeout):
        self.interval, self.timeout = interval, timeout
        for end, handle in self.handles.items():
            body = struct.pack("<B4H", 0, handle, interval, latency, timeout)
            end.le_event(hci.HCI_LE_CONNECTION_UPDATE_COMPLETE_EVENT, body)

    def encrypt(self, peripherals_key):
        if not peripherals_key:
            self.central.event(
                hci.HCI_ENCRYPTION_CHANGE_EVENT, struct.pack("<BHB", NO_KEY, self.handles[self.central], 0)
            )
        elif peripherals_key != self.key:
            self.end(WRONG_KEY)
        else:
            for end, handle in self.handles.items():
                if self._is_encrypted:
                    end.event(hci.HCI_ENCRYPTION_KEY_REFRESH_COMPLETE_EVENT, struct.pack("<BH", 0, handle))
                else:
                    end.event(hci.HCI_ENCRYPTION_CHANGE_EVENT, struct.pack("<BHB", 0, handle, 1))
            self._is_encrypted = True

    def _is_held_by(self, end):
        return end.links.get(self.handles[end]) is self

    async def _hold_events(self):
        heard_s = time.monotonic()
        while self._is_up:
            await asyncio.sleep(self.interval * 0.00125)
            if all(end.in_range and self._is_held_by(end) for end in self.handles):
                heard_s, due, self.waiting = time.monotonic(), self.waiting, []
                for action in due:
                    if self._is_up:
                        action()
            elif time.monotonic() - heard_s > self.timeout / 100:
                self.end(TIMED_OUT)


class Controller:
    """A method that is named after an HCI command carries it out, and returns the answer's parameters if it has any."""

    def __init__(self, air, number=0):
        self._air, self._public = air, bytes([number, 0, 0, 1, 0xAA, 0])
        self.to_host, self.in_range, self._advertiser = None, True, None
        self.reset()
        air.append(self)

    def unplug(self):
        self.reset()
        self._air.remove(self)

    def event(self, code, body):
        asyncio.get_running_loop().call_soon(self.to_host, bytes([hci.HCI_EVENT_PACKET, code, len(body)]) + body)

    def le_event(self, code, body):
        self.event(hci.HCI_LE_META_EVENT, bytes([code]) + body)

    def on_packet(self, packet):
        (head,) = struct.unpack_from("<H", packet, 1)
        if packet[0] == hci.HCI_COMMAND_PACKET:
            self._obey(head, packet[4:])
        elif packet[0] == hci.HCI_ACL_DATA_PACKET and (link := self.links.get(head & 0xFFF)):
            link.waiting.append(lambda: self._deliver(link, head, packet[3:]))

    def _deliver(self, link, head, data):
        peer, boundary = link.peer_of(self), 0x1000 if head & 0x3000 == 0x1000 else 0x2000
        packet = struct.pack("<BH", hci.HCI_ACL_DATA_PACKET, link.handles[peer] | boundary) + data
        asyncio.get_running_loop().call_soon(peer.to_host, packet)
        self.event(hci.HCI_NUMBER_OF_COMPLETED_PACKETS_EVENT, struct.pack("<BHH", 1, head & 0xFFF, 1))

    def _obey(self, code, given):
        name = hci.HCI_Command.command_name(code).lower().removeprefix("hci_").removesuffix("_command")
        link = self.links.get(int.from_bytes(given[:2], "little"))
        if code in FIXED_ANSWERS:
            self._complete(code, 0, FIXED_ANSWERS[code])
        elif procedure := getattr(self, f"on_link_{name}", None):
            self._acknowledge(code, 0 if link else UNKNOWN_LINK)
            if link:
                link.waiting.append(lambda: procedure(link, given))
        elif code == hci.HCI_LE_CREATE_CONNECTION_COMMAND:
            self._acknowledge(code, DISALLOWED if self.initiating else 0)
            self.initiating = self.initiating or given
        elif code == hci.HCI_LE_CREATE_CONNECTION_CANCEL_COMMAND:
            self._complete(code, 0 if self.initiating else DISALLOWED)
            self._give_up_connecting()
        elif name.startswith("le_long_term_key_request"):
            self._complete(code, 0 if link else UNKNOWN_LINK, given[:2])
            if link:
                link.waiting.append(lambda: link.encrypt(given[2:]))
        elif command := getattr(self, name, None):
            self._complete(code, 0, command(given) or b"")
        else:
            self._complete(code, hci.HCI_UNKNOWN_HCI_COMMAND_ERROR)

    def _complete(self, code, status, body=b""):
        self.event(hci.HCI_COMMAND_COMPLETE_EVENT, struct.pack("<BHB", 1, code, status) + body)

    def _acknowledge(self, code, status):
        self.event(hci.HCI_COMMAND_STATUS_EVENT, struct.pack("<BBH", status, 1, code))

    def _give_up_connecting(self):
        if asked := self.initiating:
            self.initiating, body = None, struct.pack("<BHB", UNKNOWN_LINK, 0, 0) + asked[5:12] + bytes(7)
            self.le_event(hci.HCI_LE_CONNECTION_COMPLETE_EVENT, body)

    def _own_address(self, kind):
        return b"\1" + self._random if kind & 1 else b"\0" + self._public

    async def _advertise(self):
        while True:
            await asyncio.sleep(struct.unpack_from("<H", self._advertising)[0] * 0.000625 + random.random() / 100)
            for other in self._air:
                if other is not self and other.in_range and self.in_range and self._advertiser:
                    other.hear(self, self._own_address(self._advertising[5]))

    def hear(self, sender, address):
        is_active, wants_any = self._scan[0], not self._scan[6] & 1
        if (
            self._scanning
            and not (self._once_each and address in self._heard)
            and (wants_any or address in self._accepted)
        ):
            self._heard.add(address)
            for kind, data in [(0, sender.advertisement), (4, sender.scan_response)][: 1 + is_active]:
                report = bytes([1, kind]) + address + bytes([len(data)]) + data + bytes([random.randint(190, 198)])
                self.le_event(hci.HCI_LE_ADVERTISING_REPORT_EVENT, report)
        if (asked := self.initiating) and (address in self._accepted if asked[4] else address == asked[5:12]):
            self.initiating, (interval, latency, timeout) = None, struct.unpack_from("<3H", asked, 15)
            link = Link(self, sender, interval, timeout)
            sender.le_set_advertising_enable(b"\0")
            for role, (end, peer) in enumerate([(self, address), (sender, self._own_address(asked[12]))]):
                body = struct.pack("<BHB7s3HB", 0, link.handles[end], role, peer, interval, latency, timeout, 0)
                end.le_event(hci.HCI_LE_CONNECTION_COMPLETE_EVENT, body)

    def reset(self, _=None):
        self.links, self.initiating, self._random, self._accepted = {}, None, bytes(6), set()
        self._scan, self._advertising, self.advertisement, self.scan_response = bytes(7), bytes(15), b"", b""
        self.le_set_scan_enable(bytes(2))
        self.le_set_advertising_enable(b"\0")

    def read_bd_addr(self, _):
        return self._public

    def read_rssi(self, given):
        return given[:2] + struct.pack("<b", -60)

    def le_rand(self, _):
        return os.urandom(8)

    def le_set_random_address(self, given):
        self._random = given

    def le_set_advertising_parameters(self, given):
        self._advertising = given

    def le_set_advertising_data(self, given):
        self.advertisement = given[1 : 1 + given[0]]

    def le_set_scan_response_data(self, given):
        self.scan_response = given[1 : 1 + given[0]]

    def le_set_advertising_enable(self, given):
        if self._advertiser:
            self._advertiser.cancel()
        self._advertiser = asyncio.create_task(self._advertise()) if given[0] else None

    def le_set_scan_parameters(self, given):
        self._scan = given

    def le_set_scan_enable(self, given):
        self._scanning, self._once_each, self._heard = given[0], given[1], set()

    def le_clear_filter_accept_list(self, _):
        self._accepted.clear()

    def le_add_device_to_filter_accept_list(self, given):
        self._accepted.add(given)

    def le_remove_device_from_filter_accept_list(self, given):
        self._accepted.discard(given)

    def on_link_disconnect(self, link, given):
        link.end(given[2], ended_by=self)

    def on_link_read_remote_version_information(self, _, given):
        self.event(hci.HCI_READ_REMOTE_VERSION_INFORMATION_COMPLETE_EVENT, b"\0" + given[:2] + VERSION)

    def on_link_le_read_remote_features(self, _, given):
        self.le_event(hci.HCI_LE_READ_REMOTE_FEATURES_COMPLETE_EVENT, b"\0" + given[:2] + LE_FEATURES)

    def on_link_le_connection_update(self, link, given):
        link.update(*struct.unpack_from("<3H", given, 4))

    def on_link_le_enable_encryption(self, link, given):
        link.key, asked = given[12:28], struct.pack("<H", link.handles[link.peripheral]) + given[2:12]
        link.peripheral.le_event(hci.HCI_LE_LONG_TERM_KEY_REQUEST_EVENT, asked)
