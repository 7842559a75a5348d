"""A stand-in for bluetoothd on a private D-Bus, for unpatched bleak to talk to.

It is quick, and can play what a real BlueZ cannot be made to do. Where the two can be compared, it follows the real
one, against which tests/bluetooth runs. It differs in that it links at once, and loses its links at once when it dies.
"""

import asyncio
import shutil
import struct
import subprocess
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from tests.support import is_listening, program, until
from tests.support.polar import PMD, Polar

ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
DAEMON = ("org.freedesktop.DBus", "/", "org.freedesktop.DBus")
MANAGER = "org.freedesktop.DBus.ObjectManager"
SIGNATURES = {bool: "b", int: "n", str: "s", list: "as", bytes: "ay"}
DISCONNECT_TAKES_S, CONNECT_FAILS_AFTER_S = 2.6, 40
MEASUREMENT = "service0010/char0011"
CONFIG = """<busconfig><listen>unix:path={folder}/bus</listen><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>{rule}
</policy></busconfig>"""


def uuid(short):
    return f"0000{short}-0000-1000-8000-00805f9b34fb"


def units(rr_ms):
    return round(rr_ms * 1.024)


def as_sent(rr_ms):
    return [units(each) * 1000 / 1024 for each in rr_ms]


def packet(*rr_ms, hr_bpm=70):
    return struct.pack(f"<BB{len(rr_ms)}H", 0x16, hr_bpm, *map(units, rr_ms))


def variants(properties):
    return {
        name: Variant("o" if name in ("Adapter", "Device", "Service") else SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }


@dataclass
class FakeStrap:
    name: str | None
    address: str
    service: str = "180d"
    rssi: int = -60
    in_range: bool = True
    connected: bool = False
    listeners: dict = field(default_factory=dict)  # By characteristic, the programs that subscribe.
    subscriptions: int = 0
    services_take_s: float = 0.0
    resolved: bool = False
    polar: Polar | None = None
    failures: dict = field(default_factory=dict)  # By method: the errors for its next calls.

    @property
    def notifying(self):
        return bool(self.listeners.get(f"{self.path}/{MEASUREMENT}"))

    @property
    def path(self):
        return f"{ADAPTER}/dev_{self.address.replace(':', '_')}"

    def properties(self):
        return {
            **({"Name": self.name} if self.name else {}),
            "Address": self.address,
            "Alias": self.name or self.address.replace(":", "-"),
            "Adapter": ADAPTER,
            "UUIDs": [uuid(self.service)],
            "RSSI": self.rssi,
            "Connected": self.connected,
            "ServicesResolved": self.connected and self.resolved,
        }

    def gatt(self):
        for handle, service, characteristic in (("0010", "180d", "2a37"), ("0020", "180f", "2a19")):
            path = f"{self.path}/service{handle}"
            yield path, "org.bluez.GattService1", {"UUID": uuid(service), "Device": self.path}
            details = {"UUID": uuid(characteristic), "Service": path, "Flags": ["read", "notify"], "Value": b""}
            yield f"{path}/char{handle[:3]}1", CHARACTERISTIC, details
        if self.polar:
            path = f"{self.path}/service0030"
            yield path, "org.bluez.GattService1", {"UUID": PMD.format(0), "Device": self.path}
            for number, flags in ((1, ["read", "write", "indicate"]), (2, ["notify"])):
                details = {"UUID": PMD.format(number), "Service": path, "Flags": flags, "Value": b""}
                yield f"{path}/char003{number}", CHARACTERISTIC, details


class BlueZ:
    def __init__(self, rule=""):
        daemon = program("dbus-daemon")
        self._folder = Path(tempfile.mkdtemp())
        (self._folder / "conf").write_text(CONFIG.format(folder=self._folder, rule=rule))
        self._daemon = subprocess.Popen(
            [daemon, "--nofork", f"--config-file={self._folder}/conf"], stderr=subprocess.DEVNULL
        )
        until(lambda: is_listening(self._folder / "bus"))
        self.address = f"unix:path={self._folder}/bus"
        self.straps, self.powered, self.has_adapter, self.overlaps = [], True, True, 0
        self._bus, self._scanner, self._connecting, self._known = None, None, False, set()
        self._resolved_once = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()

    def add(self, name="Polar H10 1A2B3C4D", address=None, **details):
        self.straps.append(FakeStrap(name, address or f"C0:00:00:00:00:{len(self.straps) + 1:02}", **details))
        return self.straps[-1]

    def start(self):
        async def serve():
            self._bus = await MessageBus(bus_address=self.address).connect()
            self._bus.add_message_handler(self._answer)
            await self._bus.request_name("org.bluez")
            rule = "type='signal',member='NameOwnerChanged'"
            await self._bus.call(Message(*DAEMON, "AddMatch", signature="s", body=[rule]))

        self._call(serve())

    def crash(self):
        """As a killed bluetoothd does, it says nothing."""

        async def vanish():
            self._scanner, self._known, self._resolved_once = None, set(), set()
            for strap in self.straps:
                strap.connected, strap.listeners = False, {}
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()
            self._bus = None

        self._call(vanish())

    def send_frames(self, strap, *frames):
        self.send(strap, *frames, path="service0030/char0032")

    def send(self, strap, *packets, path=MEASUREMENT):
        until(lambda: strap.notifying)
        self.send_anyway(strap, *packets, path=path)

    def send_anyway(self, strap, *packets, path=MEASUREMENT):
        async def notify():
            for data in packets:
                for _ in strap.listeners.get(f"{strap.path}/{path}") or [None]:  # Everyone gets everyone's copy.
                    await self._changed(f"{strap.path}/{path}", CHARACTERISTIC, Value=data)
                # Wait for the daemon: dbus-fast gives up on a socket whose buffer is full.
                await self._bus.call(Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping"))

        self._call(notify())

    def stream(self, strap, rr_ms):
        self.send(strap, *(packet(*rr_ms[first : first + 2]) for first in range(0, len(rr_ms), 2)))

    def drop(self, strap):
        async def lose():
            self._link(strap, False)

        self._call(lose())

    def close(self):
        if self._bus:
            self.crash()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        self._daemon.kill()
        self._daemon.wait()
        shutil.rmtree(self._folder)

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def _changed(self, path, interface, **properties):
        body = [interface, variants(properties), []]
        return self._bus.send(
            Message.new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        )

    def _added(self, path, interface, properties):
        body = [path, {interface: variants(properties)}]
        self._bus.send(Message.new_signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", body))

    def _link(self, strap, connected):
        strap.connected, strap.listeners = connected, {}
        strap.resolved = False
        self._changed(strap.path, DEVICE, Connected=connected, ServicesResolved=False)
        if connected:
            self._loop.call_later(strap.services_take_s, self._resolve, strap)

    def _resolve(self, strap):
        if self._bus and strap.connected:
            strap.resolved = True
            self._resolved_once.add(strap.address)
            for each in strap.gatt():
                self._added(*each)
            self._changed(strap.path, DEVICE, ServicesResolved=True)

    def _advertise(self):
        if not self._scanner:
            return
        for strap in self.straps:
            if strap.in_range and not strap.connected:
                if strap.address in self._known:
                    self._changed(strap.path, DEVICE, RSSI=strap.rssi)
                else:
                    self._added(strap.path, DEVICE, strap.properties())
                    self._known.add(strap.address)
        self._advert = self._loop.call_later(0.2, self._advertise)

    def _objects(self):
        objects = [(ADAPTER, "org.bluez.Adapter1", {"Powered": self.powered, "Roles": ["central"]})]
        for strap in self.straps:
            objects += [(strap.path, DEVICE, strap.properties())] if strap.address in self._known else []
            objects += strap.gatt() if strap.address in self._resolved_once else []
        return {path: {name: variants(each)} for path, name, each in objects if self.has_adapter}

    def _answer(self, call):
        if call.member == "NameOwnerChanged" and not call.body[2]:  # A program has gone. Its link stays.
            for listeners in (each for strap in self.straps for each in strap.listeners.values()):
                listeners.discard(call.body[0])
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects()])
        if call.member == "Get":
            return Message.new_method_return(call, "v", [Variant("b", self._flag(call.path, call.body[1]))])
        # BlueZ allows these, but they slow each other.
        self.overlaps += call.member in ("StartDiscovery", "Connect") and self._connecting
        if call.path != ADAPTER:
            return self._answer_for(next(each for each in self.straps if call.path.startswith(each.path)), call)
        if call.member.endswith("Discovery"):
            if self._scanner:
                self._advert.cancel()
            self._scanner = call.sender if call.member == "StartDiscovery" else None
            self._advertise()
        return Message.new_method_return(call)

    def _flag(self, path, name):
        return name == "Pairable" or (name == "Notifying" and any(each.listeners.get(path) for each in self.straps))

    def _answer_as_polar(self, strap, call):
        strap.polar.calls += 1
        if error := strap.polar.failures.get(call.member):
            return Message.new_error(call, f"org.bluez.Error.{error}", error)
        if call.member == "ReadValue":
            self._changed(call.path, CHARACTERISTIC, Value=strap.polar.features)  # As BlueZ does.
            return Message.new_method_return(call, "ay", [strap.polar.features])
        if call.member == "WriteValue":
            for answer in strap.polar.answer(bytes(call.body[0])):
                self._changed(call.path, CHARACTERISTIC, Value=answer)
        return Message.new_method_return(call)

    def _answer_for(self, strap, call):
        if strap.connected and call.member.endswith("Notify") and not strap.failures.get(call.member):
            listeners = strap.listeners.setdefault(call.path, set())
            (listeners.add if call.member == "StartNotify" else listeners.discard)(call.sender)
        if strap.connected and "/service0030/" in call.path:
            return self._answer_as_polar(strap, call)
        return self._answer_as_strap(strap, call)

    def _answer_as_strap(self, strap, call):
        if strap.failures.get(call.member):
            error = strap.failures[call.member].pop(0)
            return error == "silence" or Message.new_error(call, f"org.bluez.Error.{error}", error)
        if call.member == "Connect" and not strap.in_range:
            failure = Message.new_error(call, "org.bluez.Error.Failed", "le-connection-abort-by-local")
            return self._loop.call_later(CONNECT_FAILS_AFTER_S, lambda: self._bus and self._bus.send(failure)) and True
        if call.member == "Connect":
            self.overlaps += bool(self._scanner)
            self._connecting = True
            self._loop.call_later(0.01, self._finish_connecting, strap, call)
            return True
        if not strap.connected:
            return Message.new_error(call, "org.bluez.Error.NotConnected", "Not connected")
        if call.member == "ReadValue":
            return Message.new_method_return(call, "ay", [bytes([87])])
        if call.member == "Disconnect":
            self._loop.call_later(DISCONNECT_TAKES_S, self._finish_disconnecting, strap, call)
            return True
        strap.subscriptions += call.member == "StartNotify"
        return Message.new_method_return(call)

    def _finish_disconnecting(self, strap, call):
        if self._bus:
            self._link(strap, False)
            self._bus.send(Message.new_method_return(call))

    def _finish_connecting(self, strap, call):
        self._connecting = False
        if self._bus:
            self._link(strap, True)
            self._bus.send(Message.new_method_return(call))
