"""What a Polar sensor gives beyond the standard packet. Whatever goes wrong here, the heart rate goes on."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Callable, Sequence

from bleak import BleakClient

from monitor.sources.beat_clock import steady_s
from monitor.sources.strap.advice import advise
from monitor.sources.strap.motion import UNKNOWN, Motion, MotionMeter
from monitor.sources.strap.polar import control, frames
from monitor.sources.strap.polar.channel import Channel, RefusedError
from monitor.sources.strap.polar.control import Kind, Setting

FRAME_WITHIN_S = 10.0
EARLY_DROP_S = 60.0  # A link that drops this soon after the stream starts may have dropped because of it.
MOST_EARLY_DROPS = 2
TRY_AGAIN_AFTER_S = 3600.0  # On a new link, and without another word.
LOOK_EVERY_S = 1.0
RATES_HZ = range(5, 1001)
log = logging.getLogger(__name__)


class PolarExtras:
    """One strap's, through all of its links.

    `on_pulses` gets each batch of pulse intervals, and an empty one when their stream has started.
    """

    def __init__(self, wearer: str, on_pulses: Callable[[Sequence[frames.Pulse]], None], *, movement: bool) -> None:
        self._wearer, self._on_pulses = wearer, on_pulses
        self._movement_from_s = -math.inf if movement else math.inf
        self._early_drops = 0
        self._told: set[Kind] = set()
        self._meter: MotionMeter | None = None
        self._factor = 1.0
        self._asked_s = self._frame_s = -math.inf
        self._bad_frame = False

    def motion(self, now_s: float) -> Motion:
        """The wearer's movement, as far as it is known."""
        return self._meter.motion(now_s) if self._meter else UNKNOWN

    @contextlib.asynccontextmanager
    async def streaming(self, client: BleakClient, *, inherited: bool) -> AsyncIterator[None]:
        """Stream in the background, and stop on leaving. An `inherited` link was left open by another process."""
        if client.services.get_characteristic(control.CONTROL_POINT) is None:
            yield
            return
        channel, self._asked_s = Channel(client), -math.inf
        task = asyncio.create_task(self._stream(channel, inherited))
        try:
            yield
            self._count_drop()
        finally:
            task.cancel()
            await asyncio.wait([task])
            self._meter = None
            for kind in sorted(channel.running):  # A stream that is left running drains the battery.
                await channel.stop(kind)

    async def _stream(self, channel: Channel, inherited: bool) -> None:
        wanted = steady_s() >= self._movement_from_s
        try:
            offered = await channel.offered()
            wanted &= Kind.ACCELERATION in offered
            if not (wanted or inherited or Kind.PULSE in offered):
                return
            self._asked_s = steady_s() if wanted else -math.inf
            await channel.subscribe(self._on_frame)
            if Kind.PULSE in offered:
                await self._start_pulses(channel)
            if wanted:
                await self._follow_acceleration(channel)
            elif inherited and Kind.ACCELERATION in offered:
                channel.running.add(Kind.ACCELERATION)
        except Exception as error:  # bleak passes on the errors of three operating systems.
            self._meter = None
            await asyncio.sleep(LOOK_EVERY_S)  # If the link has dropped, this task ends here and blames nothing.
            if wanted:
                self._give_up(_reason(error))
        await channel.stop(Kind.ACCELERATION)

    async def _start_pulses(self, channel: Channel) -> None:
        try:
            await channel.start(Kind.PULSE)
        except Exception as error:
            self._warn_once(Kind.PULSE, f"no pulse intervals, and so no score ({_reason(error)})")
        else:
            self._on_pulses([])

    async def _follow_acceleration(self, channel: Channel) -> None:
        settings = control.thriftiest(await channel.settings_of(Kind.ACCELERATION))
        if settings.get(Setting.RATE_HZ) not in RATES_HZ:
            raise RefusedError("the sensor offers no usable rate")
        answer = await channel.start(Kind.ACCELERATION, settings)
        self._factor = next(iter(answer.get(Setting.FACTOR, ())), 1.0)
        if not 0 < self._factor < 1000:
            raise RefusedError("the sensor gave no usable scale")
        self._meter, self._frame_s, self._bad_frame = MotionMeter(settings[Setting.RATE_HZ]), steady_s(), False
        while True:
            await asyncio.sleep(LOOK_EVERY_S)
            if self._bad_frame:
                raise RefusedError("the sensor sent a frame that cannot be read")
            if Kind.ACCELERATION in channel.ended:
                raise RefusedError("the sensor ended the stream")
            if steady_s() - self._frame_s > FRAME_WITHIN_S:
                raise RefusedError("the stream is silent")

    def _on_frame(self, data: bytes) -> None:
        kind, frame = frames.kind_of(data), frames.parse_frame(data)
        if kind == Kind.PULSE and frame:
            self._on_pulses(frames.pulses(frame))
        elif kind == Kind.PULSE:
            self._on_pulses([frames.Pulse(0.0, valid=False)])
        elif kind == Kind.ACCELERATION and frame and self._meter:
            self._frame_s = steady_s()
            self._meter.take(frames.acceleration_mg(frame, self._factor), self._frame_s)
        elif kind == Kind.ACCELERATION and self._meter:
            self._meter, self._bad_frame = None, True

    def _count_drop(self) -> None:
        self._early_drops = self._early_drops + 1 if steady_s() - self._asked_s < EARLY_DROP_S else 0
        if self._early_drops >= MOST_EARLY_DROPS:
            self._give_up("the link dropped twice soon after the stream began")

    def _give_up(self, reason: str) -> None:
        self._movement_from_s = steady_s() + TRY_AGAIN_AFTER_S
        self._warn_once(Kind.ACCELERATION, f"no movement from the strap ({reason}); going on with heart rate alone")

    def _warn_once(self, kind: Kind, text: str) -> None:
        if kind not in self._told:
            self._told.add(kind)
            log.warning("%s: %s", self._wearer, text)


def _reason(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "the sensor did not answer"
    return str(error) if isinstance(error, RefusedError) else advise(error)
