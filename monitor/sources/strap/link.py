"""A Bluetooth strap that is connected again, for ever, whatever happens to the link."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from bleak import BleakClient
from bleak.exc import BleakError, BleakGATTProtocolError

from monitor.core.motion import SOURCE
from monitor.core.reading import Status
from monitor.core.settings import StrapSettings
from monitor.core.signals import Signals
from monitor.session.clock import now, steady_s
from monitor.session.events import Battery, Event, Feed, MovementSource, Paired, Source
from monitor.session.loop import cancel, race
from monitor.sources.strap import bluez
from monitor.sources.strap.advice import FADED, NOT_IN_RANGE, LinkError, advise, lost_bond, not_paired
from monitor.sources.strap.identity import Sighting, Wanted
from monitor.sources.strap.packet import parse_packet
from monitor.sources.strap.packet_stream import FIRST_PULSES_WITHIN_S, NEXT_PULSES_WITHIN_S, PacketStream
from monitor.sources.strap.pairing import allowing_for_pairing
from monitor.sources.strap.polar.channel import STOP_WITHIN_S
from monitor.sources.strap.polar.extras import PolarExtras
from monitor.sources.strap.polar.frames import Pulse
from monitor.sources.strap.quirks import Echoes
from monitor.sources.strap.radio import ANSWER_WITHIN_S, CONNECT_WITHIN_S, Radio

MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
RELEASE_WITHIN_S = 0.7  # Enough to ask. BlueZ takes over 2 s to end a link, and does so without us.
LONGEST_PACKET_PAUSE_S = 1.7  # Straps send once a second.
FIRST_PACKET_FACTOR = 2  # A strap may take a while to find the beat.
RETRY_S = (0.05, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0)
SEARCH_AGAIN_S = 2.0
BATTERY_EVERY_S = 600.0
TICK_S = 0.25
log = logging.getLogger(__name__)


class Strap:
    """The source for one wearer's Bluetooth strap."""

    def __init__(self, wearer: str, wanted: Wanted, radio: Radio, settings: StrapSettings, feed: Feed) -> None:
        self._wearer, self._wanted, self._radio, self._feed = wearer, wanted, radio, feed
        self._silence_s = settings.silence_s
        self._stream = PacketStream(wearer, settings)
        # bleak would swallow an error in its callback, so packets are handled in a task of ours.
        self._inbox: asyncio.Queue[Callable[[], Iterable[Event]]] = asyncio.Queue()
        self._silent_at_s = 0.0
        self._failures = 0
        self._extras = PolarExtras(wearer, self._on_pulses, settings)
        self._echoes = Echoes(LONGEST_PACKET_PAUSE_S)
        self._links_cut_short = 0  # In a row, before their services were known.
        self._pulses_due_s = 0.0
        self._has_moved = False

    async def run(self) -> None:
        """Keep the strap connected and feed its events until cancelled, and then release the link."""
        self._tell(f"looking for {self._wanted}")
        self._note_loss()
        tasks = [asyncio.create_task(self._keep_linked()), asyncio.create_task(self._digest())]
        try:
            # Unlike gather, this leaves the cancelling to us: a second one would cut a task's clean-up short.
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=4 * STOP_WITHIN_S + RELEASE_WITHIN_S + 0.1)
            while not self._inbox.empty():
                self._pass_on(self._inbox.get_nowait()())
            self._pass_on(self._stream.lose(Status.DISCONNECTED))
            if self._stream.malformed:
                log.warning("%s: skipped %d malformed packets", self._wearer, self._stream.malformed)

    async def _digest(self) -> None:
        while True:
            try:
                async with asyncio.timeout(TICK_S):
                    work = await self._inbox.get()
            except TimeoutError:
                work = list
            self._pass_on(work())
            if self._inbox.empty():
                self._pass_on(self._stream.tick(steady_s()))

    def _pass_on(self, events: Iterable[Event]) -> None:
        for event in events:
            self._feed(self._wearer, event)

    def _post(self, event: Event) -> None:
        self._inbox.put_nowait(lambda: [event])

    def _note_loss(self) -> None:
        self._inbox.put_nowait(lambda: self._stream.lose(Status.DISCONNECTED))

    def _tell(self, text: str) -> None:
        self._post(Source(text))

    async def _keep_linked(self) -> None:
        while True:
            try:
                wait_s = await self._attempt()
            except Exception as error:  # bleak passes on the errors of three operating systems.
                self._failures += 1
                self._tell(f"retrying: {advise(error)}")
                self._extras.acceleration.excuse_drops()
                await self._radio.forget_stale_state()
                wait_s = self._back_off_s()
            if (task := asyncio.current_task()) and task.cancelling():  # An error can swallow a cancellation.
                return
            await asyncio.sleep(wait_s)

    def _back_off_s(self) -> float:
        return RETRY_S[min(self._failures, len(RETRY_S) - 1)]

    async def _attempt(self) -> float:
        """Find the strap, and listen for as long as the link lasts. Return the time to wait after it."""
        async with contextlib.AsyncExitStack() as link:
            self._radio.waiting.append(self._wanted)
            try:
                async with self._radio.turn:
                    in_range = await self._radio.look_for(self._wanted)
                    if in_range is None:
                        return 0
                    if (sighting := self._choose(in_range)) is None:
                        return SEARCH_AGAIN_S
                    client = BleakClient(sighting.device, timeout=CONNECT_WITHIN_S)
                    link.callback(self._note_loss)  # Packets go on arriving while BlueZ ends the link.
                    link.push_async_callback(_release, client)
                    connecting = asyncio.create_task(self._connect(client, sighting))
                    link.push_async_callback(_abandon, connecting)
                    if not await self._radio.hold_turn_for(self._wanted, client, connecting):
                        await link.aclose()
                        return SEARCH_AGAIN_S
            finally:
                self._radio.waiting.remove(self._wanted)
            self._radio.linked.add(sighting.address)
            link.callback(self._radio.linked.discard, sighting.address)
            await connecting
            await self._listen(client, sighting)
            self._radio.lost_s[self._wanted] = time.monotonic()
        return self._back_off_s()

    def _choose(self, in_range: list[Sighting]) -> Sighting | None:
        candidates = self._wanted.candidates(in_range)
        if len(candidates) > 1:
            self._tell(f"{self._wanted} could be {' or '.join(map(str, candidates))}; give --device the address")
        elif not candidates and (namesakes := [each for each in in_range if self._wanted.resembles(each)]):
            self._tell(
                f"{self._wanted} is not in range at {self._wanted.address}, but {namesakes[0]} is; "
                f"if that is yours, start once with --device {namesakes[0].address}"
            )
        elif not candidates:
            self._tell(f"{self._wanted} is not in range; {NOT_IN_RANGE}")
        return candidates[0] if len(candidates) == 1 else None

    async def _connect(self, client: BleakClient, sighting: Sighting) -> None:
        try:
            async with asyncio.timeout(CONNECT_WITHIN_S + 1):
                await race(client.connect(), _fail_when_forgotten(sighting))
        except BleakError as error:
            self._links_cut_short += "disconnected" in str(error)
            if self._links_cut_short > 1 and await bluez.is_paired(sighting.device):
                raise LinkError(lost_bond(sighting.address)) from None
            raise
        self._links_cut_short = 0

    async def _subscribe(self, client: BleakClient, sighting: Sighting) -> None:
        subscribe = partial(client.start_notify, MEASUREMENT, self._on_packet)
        try:
            await allowing_for_pairing(
                subscribe, client, sighting.device, lambda words: self._tell(f"{sighting} {words}")
            )
        except (BleakGATTProtocolError, TimeoutError):  # The first is how BlueZ tells of a link that ended meanwhile.
            if await bluez.is_paired(sighting.device):
                raise
            raise LinkError(f"no subscription; if this repeats, {not_paired()}") from None

    async def _listen(self, client: BleakClient, sighting: Sighting) -> None:
        shared = await bluez.has_listener(client, MEASUREMENT)
        self._echoes = Echoes(LONGEST_PACKET_PAUSE_S, expected=shared)
        await self._subscribe(client, sighting)
        self._wanted.address, self._wanted.name = sighting.address, sighting.name
        self._post(Paired(sighting.address, sighting.name))
        self._tell(f"connected to {sighting}")
        self._failures += 1  # Until a packet arrives.
        self._silent_at_s = steady_s() + FIRST_PACKET_FACTOR * self._silence_s
        battery = asyncio.create_task(self._watch_battery(client))
        try:
            async with self._extras.streaming(client, sighting, shared=shared):
                # Asking is safer than bleak's disconnect callback, which can fire during a connect that succeeds.
                while client.is_connected and steady_s() < max(self._silent_at_s, self._pulses_due_s):  # noqa: ASYNC110
                    await asyncio.sleep(TICK_S / 2)
        finally:
            battery.cancel()
        self._tell(f"{'no packets from' if client.is_connected else 'lost the link to'} {sighting}; reconnecting")
        self._note_loss()

    def _on_packet(self, _: object, data: bytearray) -> None:
        now_s = steady_s()
        if self._echoes.is_echo(bytes(data), now_s):
            return
        if packet := parse_packet(bytes(data)):  # A link that carries only rubbish is as good as silent.
            self._failures, self._silent_at_s = 0, now_s + self._silence_s
            self._extras.hear(packet, now_s)
        motion = self._motion(now_s)
        self._inbox.put_nowait(lambda: self._stream.receive(bytes(data), now_s, motion))

    def _on_pulses(self, pulses: Sequence[Pulse]) -> None:
        now_s = steady_s()
        # While it measures pulse intervals, a sensor may send nothing at all between their batches.
        self._pulses_due_s = now_s + (NEXT_PULSES_WITHIN_S if pulses else FIRST_PULSES_WITHIN_S)
        self._failures = 0 if pulses else self._failures
        self._tell(
            f"connected to {self._wanted}; {'pulse intervals' if pulses else 'pulse intervals take 25 s to start'}"
        )
        motion = self._motion(now_s)
        self._inbox.put_nowait(lambda: self._stream.receive_pulses(pulses, now_s, motion))

    def _motion(self, now_s: float) -> Signals:
        motion = self._extras.acceleration.motion(now_s)
        if motion.movement is not None and not self._has_moved:
            self._has_moved = True
            self._post(MovementSource(f"{SOURCE}, {'pulse sensor' if self._pulses_due_s else 'chest'}", at=now()))
        return motion

    async def _watch_battery(self, client: BleakClient) -> None:
        while True:
            with contextlib.suppress(Exception):  # Only the measurement is required.
                async with asyncio.timeout(ANSWER_WITHIN_S):
                    percent = (await client.read_gatt_char(BATTERY_LEVEL))[0]
                if percent <= 100:
                    self._post(Battery(percent, at=now()))
            await asyncio.sleep(BATTERY_EVERY_S)


async def _fail_when_forgotten(sighting: Sighting) -> None:
    """BlueZ then never answers the request to connect."""
    while True:
        await asyncio.sleep(2 * TICK_S)
        if await bluez.is_forgotten(sighting.device):
            raise LinkError(FADED)


async def _abandon(connecting: asyncio.Task[None]) -> None:
    """bleak tells BlueZ to stop connecting, and waits for an answer that may not come."""
    connecting.cancel()
    await asyncio.wait([connecting], timeout=RELEASE_WITHIN_S)
    await cancel(connecting)


async def _release(client: BleakClient) -> None:
    """Also after a drop, or a descriptor leaks. At the exit, a link that another program listens to stays up."""
    is_exit = bool((task := asyncio.current_task()) and task.cancelling())
    with contextlib.suppress(Exception):
        async with asyncio.timeout(STOP_WITHIN_S):
            if is_exit and client.is_connected and await bluez.leave_to_others(client, MEASUREMENT):
                bluez.leave_connected(client)
    with contextlib.suppress(Exception):
        async with asyncio.timeout(RELEASE_WITHIN_S if is_exit else ANSWER_WITHIN_S / 2):
            await client.disconnect()
