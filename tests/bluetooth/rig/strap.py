"""A heart rate strap on Bumble's ATT, GATT and SMP, with the stand-in's Polar sensor behind its measurement service."""

import asyncio
import random
import struct
import time
from types import SimpleNamespace

from bumble import att, hci
from bumble.device import Device, DeviceConfiguration
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.pairing import PairingConfig

from tests.bluetooth.rig.air import Controller
from tests.support.polar import ACC, PMD, acceleration_mg, plain_frames

Can = Characteristic.Properties
NO_ACCESS = att.Attribute.Permissions(0)
FLAGS_AND_HEART_RATE_SERVICE = bytes.fromhex("020106 03030d18")
FRAME_S = 36 / 25


class Strap:
    """`secured` names what needs an encrypted link: "heart rate" or "measurement"."""

    def __init__(self, air, note, name="Polar H10 1A2B3C4D", *, polar=None, secured=None, pairs=True):
        self.name, self.polar, self.pairs, self.is_worn = name, polar, pairs, True
        self.radio, self.link, self.links, self.is_subscribed = Controller(air), None, 0, False
        self.sent = []  # The intervals, in ms.
        self._note, self._secured, self._tasks = note, secured, set()

    @property
    def address(self):
        return self._device.random_address.to_string(False)

    async def switch_on(self):
        host = Host()
        self.radio.to_host = host.on_packet
        host.set_packet_sink(SimpleNamespace(on_packet=self.radio.on_packet))
        config = DeviceConfiguration(name=self.name, address=hci.Address.generate_static_address())
        self._device = Device(config=config, host=host)
        self._device.keystore, self._device.gatt_server.max_mtu = MemoryKeyStore(), 232
        pairing = PairingConfig(mitm=False, identity_address_type=PairingConfig.AddressType.RANDOM)
        pairing.delegate.accept = self._agrees_to_pair
        self._device.pairing_config_factory = lambda _: pairing
        self._add_services()
        self._device.on("connection", self._on_link)
        await self._device.power_on()
        for work in (self._advertise(), self._send_beats(), self._send_acceleration()):
            self._spawn(work)

    async def take_new_address(self):
        self._device.random_address = address = hci.Address.generate_static_address()
        await self._device.stop_advertising()
        await self._device.send_command(hci.HCI_LE_Set_Random_Address_Command(random_address=address))
        await self._advertise()

    def forget_bonds(self):
        self._device.keystore.all_keys.clear()

    def _spawn(self, work):
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    def _add_services(self):
        self._measurement = Characteristic("2A37", Can.NOTIFY, NO_ACCESS, b"")
        self._measurement.on("subscription", lambda _, notifies, __: setattr(self, "is_subscribed", notifies))
        self._device.add_service(Service("180D", [self._measurement]))
        self._device.add_service(Service("180F", [Characteristic("2A19", Can.READ, "READABLE", bytes([87]))]))
        if self._secured == "heart rate":
            subscription = self._device.gatt_server.get_attribute(self._measurement.handle + 1)
            subscription.permissions |= att.Attribute.WRITE_REQUIRES_ENCRYPTION
        if self.polar:
            value = CharacteristicValue(read=lambda _: self.polar.features, write=self._on_request)
            self._control = Characteristic(
                PMD.format(1), Can.READ | Can.WRITE | Can.INDICATE, "READABLE,WRITEABLE", value
            )
            self._frames = Characteristic(PMD.format(2), Can.NOTIFY, NO_ACCESS, b"")
            self._device.add_service(Service(PMD.format(0), [self._control, self._frames]))

    async def _advertise(self):
        await self._device.start_advertising(
            advertising_data=FLAGS_AND_HEART_RATE_SERVICE,
            scan_response_data=bytes([len(self.name) + 1, 9]) + self.name.encode(),
            advertising_interval_min=250,
            advertising_interval_max=250,
        )

    async def _agrees_to_pair(self):
        self._note("asked to pair")
        return self.pairs

    def _on_link(self, link):
        self._note("linked")
        self.link, self.links = link, self.links + 1
        link.on("disconnection", self._on_unlink)
        # Bumble would keep the failed session, and never report a later one on this link.
        link.on("pairing_failure", lambda _: self._device.smp_manager.sessions.pop(link.handle, None))

    def _on_unlink(self, reason):
        self._note(f"unlinked, for reason 0x{reason:02X}")
        self.link, self.is_subscribed = None, False
        if self.polar:
            self.polar.running.clear()
        self._spawn(self._advertise())

    def _on_request(self, link, request):
        self._note(f"asked for {request.hex(' ')}")
        if self._secured == "measurement" and not link.encryption:
            raise att.ATT_Error(att.ATT_INSUFFICIENT_AUTHENTICATION_ERROR)
        self._spawn(self._indicate(self.polar.answer(request)))

    async def _indicate(self, answers):
        await asyncio.sleep(0.005)  # The write is acknowledged first.
        for answer in answers:
            await self._device.indicate_subscribers(self._control, answer)

    async def _send_beats(self):
        """A packet a second. No interval equals one of the 60 before it, so that each can be traced."""
        recent, packet_s = [], time.monotonic()
        beat_s = packet_s
        while True:
            packet_s += 1
            await asyncio.sleep(packet_s - time.monotonic())
            before = len(recent)
            while beat_s + 0.9 <= packet_s:
                recent.append(random.choice([each for each in range(790, 891) if each not in recent[-60:]]))
                beat_s += recent[-1] / 1024
            if self.is_subscribed and self.radio.in_range:
                await self._notify(recent[before:])

    async def _notify(self, beats):
        if self.is_worn:
            self.sent += [each * 1000 / 1024 for each in beats]
        packet = struct.pack(f"<BB{len(beats)}H", 0x16, 73, *beats) if self.is_worn else b"\4\0"
        await self._device.notify_subscribers(self._measurement, packet)

    async def _send_acceleration(self):
        (frame, *_) = plain_frames(acceleration_mg(FRAME_S, 10))
        while self.polar:
            await asyncio.sleep(FRAME_S)
            if ACC in self.polar.running:
                await self._device.notify_subscribers(self._frames, frame)
