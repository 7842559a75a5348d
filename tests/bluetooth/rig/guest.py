"""A virtual machine whose system bus is a socket of the host, and whose adapters are the host's objects."""

import asyncio
import contextlib
import itertools
import os
import struct

HEAD = struct.Struct("<cBH")
ADAPTER, CLOSED, DATA, BUS_OPENED, READY, EXECUTE = (bytes([each]) for each in b"ACDORX")  # As in door.c.
KERNEL_OPTIONS = "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests"


class Guest:
    """No descriptor can cross the port, so BlueZ's AcquireNotify and AcquireWrite would not work."""

    def __init__(self, image, folder):
        self._image, self._folder = image, folder
        self._receivers, self._relays, self._ready = {}, [], asyncio.Event()
        self._command_channels = itertools.cycle(range(8, 128))  # Those below are the adapters'.

    def qemu_command(self):
        machine = "-accel tcg -smp 1 -m 256 -nodefaults -nic none -display none -no-reboot"
        door = f"-device virtio-serial-pci -chardev socket,id=door,path={self._folder}/door"
        return [
            *f"{machine} {door} -device virtserialport,chardev=door,nr=1 -serial file:{self._folder}/console".split(),
            *("-kernel", self._image / "vmlinuz", "-initrd", self._image / "initrd", "-append", KERNEL_OPTIONS),
        ]

    async def open_door(self):
        return await asyncio.start_unix_server(self._serve, self._folder / "door")

    async def booted(self):
        await self._ready.wait()

    async def shell(self, command):
        """Run a command in the guest, and return its output."""
        channel, output = next(self._command_channels), asyncio.StreamReader()
        self._receivers[channel] = lambda data: output.feed_data(data) if data else output.feed_eof()
        self._tell(EXECUTE, channel, command.encode())
        return (await output.read()).decode(errors="replace").strip()

    def plug(self, number, on_packet):
        """Give the kernel an adapter, and return the function that sends it a packet."""
        self._receivers[number] = lambda packet: packet and on_packet(packet)
        self._tell(ADAPTER, number)
        return lambda packet: self._tell(DATA, number, packet)

    def unplug(self, number):
        del self._receivers[number]
        self._tell(CLOSED, number)

    def _tell(self, kind, channel, data=b""):
        if not self._port.is_closing():
            self._port.write(HEAD.pack(kind, channel, len(data)) + data)

    async def _serve(self, reader, port):
        self._port = port
        with contextlib.closing(port), contextlib.suppress(EOFError, ConnectionError, asyncio.CancelledError):
            while True:
                kind, channel, size = HEAD.unpack(await reader.readexactly(HEAD.size))
                data = await reader.readexactly(size)
                if kind == READY:
                    self._ready.set()
                elif kind == BUS_OPENED:
                    await self._join_bus(channel)
                elif channel in self._receivers:
                    self._receivers[channel](data)  # A channel's end has no data.

    async def _join_bus(self, channel):
        reader, writer = await asyncio.open_unix_connection(self._folder / "bus")
        as_guest, as_host = (b"AUTH EXTERNAL %s\r" % str(uid).encode().hex().encode() for uid in (0, os.geteuid()))

        async def relay_back():
            with contextlib.closing(writer), contextlib.suppress(ConnectionError):
                while data := await reader.read(8192):
                    self._tell(DATA, channel, data)
            self._tell(CLOSED, channel)

        self._receivers[channel] = lambda data: (
            writer.write(data.replace(as_guest, as_host)) if data else writer.close()
        )
        self._relays.append(asyncio.create_task(relay_back()))
