"""A computer with Bluetooth, straps around it, and the command running on it."""

import asyncio
import contextlib
import getpass
import signal
import time

from dbus_fast import Message
from dbus_fast.aio import MessageBus

from tests.bluetooth.rig.air import Controller
from tests.bluetooth.rig.guest import Guest
from tests.bluetooth.rig.strap import Strap
from tests.support import Running, is_listening, program

PATIENCE_S = 180  # Only a failing test waits this long.
# A system bus's usual denials, and then BlueZ's own policy.
BUS = """<busconfig><type>system</type><listen>unix:path={folder}/bus</listen><auth>EXTERNAL</auth>
<policy context="default"><allow user="*"/><deny own="*"/><deny send_type="method_call"/><allow send_type="signal"/>
<allow receive_sender="*"/><allow send_destination="org.freedesktop.DBus"/>
<allow send_requested_reply="true" send_type="method_return"/><allow send_requested_reply="true" send_type="error"/>
</policy><include>{folder}/bluetooth.conf</include></busconfig>"""


async def until(condition):
    """Return the seconds that it took."""
    started_s = time.monotonic()
    while not condition():
        assert time.monotonic() < started_s + PATIENCE_S, "gave up waiting"
        await asyncio.sleep(0.05)
    return time.monotonic() - started_s


class Machine:
    """What happens on all sides is printed as one timeline, which pytest shows if the test fails."""

    def __init__(self, image, folder):
        self.bus_address, self.adapter = f"unix:path={folder}/bus", None
        self._image, self._folder, self._guest = image, folder, Guest(image, folder)
        self._air, self._started_s, self._stack = [], time.monotonic(), contextlib.AsyncExitStack()
        self.shell = self._guest.shell

    def note(self, text):
        print(f"{time.monotonic() - self._started_s:6.1f} {text}")

    @contextlib.asynccontextmanager
    async def running(self):
        async with self._stack:
            async with asyncio.timeout(PATIENCE_S):
                await self._boot()
            yield self

    async def _boot(self):
        policy = (self._image / "bluetooth.conf").read_text().replace('user="root"', f'user="{getpass.getuser()}"')
        (self._folder / "bluetooth.conf").write_text(policy)
        (self._folder / "bus.conf").write_text(BUS.format(folder=self._folder))
        await self._spawn(program("dbus-daemon"), "--nofork", "--nosyslog", f"--config-file={self._folder}/bus.conf")
        await until(lambda: is_listening(self._folder / "bus"))
        self._stack.callback((await self._guest.open_door()).close)
        await self._spawn(program("qemu-system-x86_64"), *self._guest.qemu_command())
        await self._guest.booted()
        self._bus = await self.other_program()
        self.plug_adapter()
        await self.start_bluetoothd()
        while not await self._is_powered():  # noqa: ASYNC110
            await asyncio.sleep(0.2)

    async def _spawn(self, *command):
        child = await asyncio.create_subprocess_exec(*map(str, command), stdin=asyncio.subprocess.DEVNULL)
        self._stack.push_async_callback(child.wait)
        self._stack.callback(child.kill)

    async def _is_powered(self):
        asked = ("org.freedesktop.DBus.Properties.Get", "ss", "org.bluez.Adapter1", "Powered")
        reply = await call(self._bus, "/org/bluez/hci0", *asked)
        return not reply.error_name and reply.body[0].value

    async def start_bluetoothd(self):
        self.note("bluetoothd starts")
        await self.shell("bluetoothd --nodetach >/dev/null 2>&1 &")

    async def kill_bluetoothd(self, how):
        self.note(f"bluetoothd gets SIG{how}")
        await self.shell(f"killall -{how} bluetoothd; while pidof bluetoothd; do sleep 0.1; done")

    def plug_adapter(self):
        self.note("the adapter is plugged in")
        self.adapter = Controller(self._air)
        self.adapter.to_host = self._guest.plug(0, self.adapter.on_packet)

    def unplug_adapter(self):
        self.note("the adapter is pulled out")
        self.adapter.unplug()
        self._guest.unplug(0)

    async def other_program(self):
        bus = await MessageBus(bus_address=self.bus_address).connect()
        self._stack.push_async_callback(bus.wait_for_disconnect)
        self._stack.callback(bus.disconnect)
        return bus

    async def add_dialog(self, agrees_after_s):
        """A desktop's pairing dialog. Returns the list of what BlueZ says to it."""
        bus, heard = await self.other_program(), []

        def answer(asked):
            if asked.interface == "org.bluez.Agent1":
                heard.append(asked.member)
                asyncio.get_running_loop().call_later(agrees_after_s, bus.send, Message.new_method_return(asked))
            return asked.interface == "org.bluez.Agent1"

        bus.add_message_handler(answer)
        await call(bus, "/org/bluez", "org.bluez.AgentManager1.RegisterAgent", "os", "/dialog", "DisplayYesNo")
        await call(bus, "/org/bluez", "org.bluez.AgentManager1.RequestDefaultAgent", "o", "/dialog")
        return heard

    async def add_strap(self, *name, **details):
        strap = Strap(self._air, lambda text: self.note(f"the strap is {text}"), *name, **details)
        await strap.switch_on()
        return strap

    async def output_of(self, *arguments):
        with contextlib.closing(Running(*arguments)) as running:
            await asyncio.to_thread(running.wait)
        return "".join(running.lines)

    def monitor(self, strap, *options, device=None):
        live = Monitor(strap, "run", "--json", "--mqtt", "off", "--device", device or strap.name, *options)
        self._stack.callback(lambda: self.note(f"the monitor said:\n{live.messages}"))
        self._stack.callback(live.close)
        return live


def call(bus, path, method, signature="", *body):
    interface, _, member = method.rpartition(".")
    return bus.call(Message("org.bluez", path, interface, member, signature=signature, body=list(body)))


class Monitor(Running):
    def __init__(self, strap, *arguments):
        super().__init__(*arguments)
        self._strap, self._first = strap, len(strap.sent)

    def intervals_ms(self):
        return [each["rr_ms"] for each in self.beats()]

    async def next_beat(self):
        """Wait for a beat that is sent from now on, and return the seconds that it took."""
        sent, read = len(self._strap.sent), len(self.beats())
        return await until(lambda: set(self._strap.sent[sent:]).intersection(self.intervals_ms()[read:][-5:]))

    async def tells(self, text):
        await until(lambda: text in self.messages)

    async def knows_movement(self):
        read = len(self.beats())
        await until(lambda: any(each["movement"] for each in self.beats()[read + 3 :]))

    async def finish(self, how=signal.SIGINT):
        """Stop it, and return how many beats it missed between its first and its last. None came twice or early."""
        await asyncio.to_thread(self.stop, how)
        read, sent = self.intervals_ms(), iter(enumerate(self._strap.sent[self._first :]))
        places = [next((place for place, each in sent if each == rr_ms), None) for rr_ms in read]
        assert None not in places, (read, self._strap.sent)
        assert how == signal.SIGKILL or self.readings()[-1]["status"] == "disconnected"
        return places[-1] - places[0] + 1 - len(places)
