"""What a Polar sensor gives beyond the standard packet. Whatever goes wrong here, the heart rate goes on."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Callable, Sequence
from functools import partial

from bleak import BleakClient

from monitor.core.settings import StrapSettings
from monitor.session.clock import steady_s
from monitor.session.loop import cancel
from monitor.sources.strap.advice import advise
from monitor.sources.strap.identity import Sighting
from monitor.sources.strap.packet import Packet
from monitor.sources.strap.pairing import allowing_for_pairing
from monitor.sources.strap.polar import control, frames
from monitor.sources.strap.polar.acceleration import LOOK_EVERY_S, Acceleration
from monitor.sources.strap.polar.channel import Channel, EndedError, RefusedError
from monitor.sources.strap.polar.control import Kind
from monitor.sources.strap.quirks import Echoes

TAKEN_OFF_AFTER_S = 30.0  # An H10 that streams stays awake until its battery is flat.
ASK_AGAIN_S = 10.0
OPTICAL_AFTER_PACKETS = 5  # With a heart rate and no interval.
LONGEST_BATCH_PAUSE_S = 8.0
log = logging.getLogger(__name__)


class PolarExtras:
    """One strap's, through all of its links.

    `on_pulses` gets each batch of pulse intervals, and an empty one when their stream has started.
    """

    def __init__(
        self, wearer: str, on_pulses: Callable[[Sequence[frames.Pulse]], None], settings: StrapSettings
    ) -> None:
        self.acceleration = Acceleration(wearer, wanted=settings.movement == "auto")
        self._wearer, self._on_pulses, self._wants_pulses = wearer, on_pulses, settings.pulse_intervals == "auto"
        self._rr_s, self._bare_packets = -math.inf, 0
        self._told: set[str] = set()
        self._echoes = Echoes(LONGEST_BATCH_PAUSE_S)

    def hear(self, packet: Packet, now_s: float) -> None:
        """Take note of a standard packet, which tells whether the strap is worn and sends intervals itself."""
        if packet.rr_ms and packet.contact:
            self._rr_s, self._bare_packets = now_s, 0
        elif packet.hr_bpm and packet.contact:
            self._bare_packets += 1

    @contextlib.asynccontextmanager
    async def streaming(self, client: BleakClient, sighting: Sighting, *, shared: bool) -> AsyncIterator[None]:
        """Stream in the background, and stop on leaving. A `shared` link is used by another program too."""
        if client.services.get_characteristic(control.CONTROL_POINT) is None:
            yield
            return
        channel = Channel(
            client, partial(allowing_for_pairing, client=client, device=sighting.device, tell=self._tell_of_pairing)
        )
        self._rr_s, self._bare_packets, self._echoes = steady_s(), 0, Echoes(LONGEST_BATCH_PAUSE_S, expected=shared)
        task = asyncio.create_task(self._stream(channel, sighting, sighting.rssi_dbm is None and not shared))
        try:
            yield
            if not client.is_connected:
                self.acceleration.count_drop(at_first_request=channel.is_trying_to_connect)
        finally:
            await cancel(task)
            await channel.close()

    async def _stream(self, channel: Channel, sighting: Sighting, is_left_over: bool) -> None:
        """A link that `is_left_over` was open before we came, so a killed process may have left a stream on it."""
        wants_movement = self.acceleration.is_wanted_on_new_link()
        while not (wants_movement or is_left_over or self._may_have_pulses(sighting)):  # noqa: ASYNC110
            await asyncio.sleep(LOOK_EVERY_S)
        try:
            offered = await channel.offered()
            has_pulses, can_move = self._wants_pulses and Kind.PULSE in offered, Kind.ACCELERATION in offered
            if has_pulses or (can_move and (wants_movement or is_left_over)):
                await channel.subscribe(self._on_frame)
            if can_move and is_left_over and not wants_movement:
                await channel.adopt(Kind.ACCELERATION)
                await channel.stop(Kind.ACCELERATION)
        except Exception as error:  # bleak passes on the errors of three operating systems.
            await asyncio.sleep(LOOK_EVERY_S)  # If the link has dropped, this task ends here and blames nothing.
            if wants_movement:
                self.acceleration.give_up(_reason(error))
            return
        async with asyncio.TaskGroup() as streams:
            if has_pulses:
                streams.create_task(self._keep_pulses(channel))
            if can_move and wants_movement:
                streams.create_task(self._keep_movement(channel, Kind.PULSE in offered))

    def _may_have_pulses(self, sighting: Sighting) -> bool:
        """Told without touching the measurement service, over which a strap that is not paired may end the link."""
        is_optical = "pulse" in sighting.offers if sighting.offers else self._bare_packets >= OPTICAL_AFTER_PACKETS
        return self._wants_pulses and is_optical

    async def _keep_pulses(self, channel: Channel) -> None:
        """A sensor ends the stream by itself on its charger, and some firmware does after 20 minutes."""
        while True:
            try:
                if Kind.PULSE not in channel.running:
                    await channel.start(Kind.PULSE)
                    self._on_pulses([])
            except Exception as error:
                await asyncio.sleep(LOOK_EVERY_S)
                self._warn_once(f"no pulse intervals, and so no score ({_reason(error)}); asking again")
                await asyncio.sleep(ASK_AGAIN_S)
            await asyncio.sleep(LOOK_EVERY_S)

    async def _keep_movement(self, channel: Channel, is_optical: bool) -> None:
        def is_worn() -> bool:
            """Pulse intervals are invalid all through a walk, so for those it is enough that they are sent."""
            if is_optical:
                return Kind.PULSE in channel.running or not self._wants_pulses
            return steady_s() - self._rr_s < TAKEN_OFF_AFTER_S

        try:
            while True:
                if is_worn():
                    await self.acceleration.follow(channel, is_worn)
                    await channel.stop(Kind.ACCELERATION)
                await asyncio.sleep(LOOK_EVERY_S / 4)
        except Exception as error:
            await asyncio.sleep(LOOK_EVERY_S)
            self.acceleration.give_up(_reason(error))
            if isinstance(error, EndedError):
                with contextlib.suppress(Exception):
                    await channel.adopt(Kind.ACCELERATION)
            await channel.stop(Kind.ACCELERATION)

    def _on_frame(self, data: bytes) -> None:
        kind, frame = frames.kind_of(data), frames.parse_frame(data)
        if kind == Kind.ACCELERATION:
            self.acceleration.take(frame)
        elif kind == Kind.PULSE and self._wants_pulses and not self._echoes.is_echo(data, steady_s()):
            self._on_pulses(frames.pulses(frame) if frame else [frames.Pulse(0.0, valid=False)])

    def _tell_of_pairing(self, words: str) -> None:
        self._warn_once(f"for movement and pulse intervals, the sensor {words}")

    def _warn_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            log.warning("%s: %s", self._wearer, text)


def _reason(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the sensor did not answer"
    return str(error) if isinstance(error, RefusedError) else advise(error)
