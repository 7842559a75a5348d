"""What only BlueZ, the Bluetooth service of Linux, can say or do, and bleak does not offer.

Nothing here raises. On another system, or if BlueZ does not answer, every question gets a no.
"""

import asyncio
import contextlib
import sys
from collections.abc import AsyncIterator
from typing import Any

from bleak import BleakClient
from bleak.backends.device import BLEDevice

ANSWER_WITHIN_S = 2.0
AGENT = "/stress_monitor/agent"
GONE = "gone"
_GET = "org.freedesktop.DBus.Properties.Get"
_NO_SUCH_OBJECT = ("org.freedesktop.DBus.Error.UnknownObject", "org.freedesktop.DBus.Error.UnknownMethod")

if sys.platform == "linux":
    from dbus_fast import BusType, Message, MessageType
    from dbus_fast.aio import MessageBus

    @contextlib.asynccontextmanager
    async def _own_bus() -> AsyncIterator[MessageBus]:
        """Open a new D-Bus connection for each use, so that nothing goes stale when BlueZ or D-Bus restarts."""
        bus = MessageBus(bus_type=BusType.SYSTEM)
        try:
            yield await bus.connect()
        finally:
            bus.disconnect()

    async def _call(bus: MessageBus, path: str, method: str, signature: str = "", *body: str) -> Any:
        interface, _, member = method.rpartition(".")
        return await bus.call(Message("org.bluez", path, interface, member, signature=signature, body=list(body)))

    async def _property(path: str, interface: str, name: str) -> Any:
        with contextlib.suppress(Exception):
            async with asyncio.timeout(ANSWER_WITHIN_S), _own_bus() as bus:
                reply = await _call(bus, path, _GET, "ss", f"org.bluez.{interface}", name)
            return GONE if reply.error_name in _NO_SUCH_OBJECT else reply.body[0].value
        return None

    async def pair_unattended(device: BLEDevice) -> bool:
        """Pair with a strap if no program on this machine could ask the user. Return whether it is now paired.

        BlueZ refuses to pair without such an agent. Ours lives for this one pairing, and refuses any other device.
        """
        path = _path_of(device)
        adapter = path.rpartition("/")[0]

        def answer(call: Message) -> Message | None:
            if call.message_type != MessageType.METHOD_CALL or call.interface != "org.bluez.Agent1":
                return None
            if call.member == "RequestAuthorization" and call.body == [path]:
                return Message.new_method_return(call)
            return Message.new_error(call, "org.bluez.Error.Rejected", "not ours")

        with contextlib.suppress(Exception):
            async with _own_bus() as bus:
                # An adapter is pairable for as long as there is an agent.
                if await _property(adapter, "Adapter1", "Pairable") is not False:
                    return False
                bus.add_message_handler(answer)
                await _call(bus, "/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", AGENT, "DisplayYesNo")
                # BlueZ may be in the middle of an attempt of its own.
                for _ in range(3):
                    await _call(bus, path, "org.bluez.Device1.Pair")
                    if await is_paired(device):
                        return True
                    await asyncio.sleep(0.5)
        return False

else:

    async def _property(path: str, interface: str, name: str) -> Any:
        return None

    async def pair_unattended(device: BLEDevice) -> bool:
        """Return False, since macOS and Windows ask the user about pairing themselves."""
        return False


def _path_of(device: BLEDevice) -> str:
    return str(device.details["path"]) if isinstance(device.details, dict) else ""


async def is_paired(device: BLEDevice) -> bool:
    """Whether this machine is known to hold a key for the strap."""
    return await _property(_path_of(device), "Device1", "Paired") is True


async def is_forgotten(device: BLEDevice) -> bool:
    """Whether BlueZ has removed the strap, as 5.66 does with one that fades while it is being connected."""
    return await _property(_path_of(device), "Device1", "Address") is GONE


async def is_scanning(device: BLEDevice) -> bool:
    """Whether a program scans on the adapter that heard this device. BlueZ merges the filters of all that do."""
    return await _property(_path_of(device).rpartition("/")[0], "Adapter1", "Discovering") is True


async def has_listener(client: BleakClient, uuid: str) -> bool:
    """Whether any program is subscribed to a characteristic. A program that was killed does not count."""
    with contextlib.suppress(Exception):
        if characteristic := client.services.get_characteristic(uuid):
            return await _property(characteristic.obj[0], "GattCharacteristic1", "Notifying") is True
    return False


async def leave_to_others(client: BleakClient, uuid: str) -> bool:
    """Unsubscribe from a characteristic, and return whether another program still listens to it."""
    with contextlib.suppress(Exception):
        await client.stop_notify(uuid)
        return await has_listener(client, uuid)
    return False


def leave_connected(client: BleakClient) -> None:
    """Make bleak believe that the link has ended, so that it does not disconnect other programs that use it."""
    with contextlib.suppress(AttributeError):  # The name is private to bleak, and may go.
        client._backend._on_disconnected()  # type: ignore[attr-defined]
