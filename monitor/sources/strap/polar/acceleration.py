"""Movement from a Polar sensor's acceleration, and when to leave that alone."""

import asyncio
import logging
import math
from collections.abc import Callable

from monitor.core.motion import MotionMeter
from monitor.core.signals import UNKNOWN, Signals
from monitor.session.clock import steady_s
from monitor.sources.strap.polar import control, frames
from monitor.sources.strap.polar.channel import Channel, EndedError, RefusedError
from monitor.sources.strap.polar.control import Kind, Setting

FRAME_WITHIN_S = 10.0
EARLY_DROP_S = 60.0  # A link that drops this soon after the stream starts may have dropped because of it.
MOST_EARLY_DROPS = 2
TRY_AGAIN_AFTER_S = 3600.0  # On a new link, and without another word.
LOOK_EVERY_S = 1.0
RATES_HZ = range(5, 1001)
log = logging.getLogger(__name__)


class Acceleration:
    """One strap's, through all of its links."""

    def __init__(self, wearer: str, *, wanted: bool) -> None:
        self._wearer, self._wanted_from_s = wearer, -math.inf if wanted else math.inf
        self._early_drops, self._has_told = 0, False
        self._meter: MotionMeter | None = None
        self._factor: float | None = None
        self._asked_s = self._frame_s = -math.inf
        self._bad_frame, self._last_ns = False, 0

    def motion(self, now_s: float) -> Signals:
        """The wearer's movement, as far as it is known."""
        return self._meter.motion(now_s) if self._meter else UNKNOWN

    def is_wanted_on_new_link(self) -> bool:
        """Judge the drops so far, which by now have had the time to be excused."""
        if self._early_drops >= MOST_EARLY_DROPS:
            self.give_up("the link dropped twice soon after the stream began")
        self._asked_s = -math.inf
        return steady_s() >= self._wanted_from_s

    def count_drop(self, *, at_first_request: bool) -> None:
        """Note that the strap's end of the link has gone."""
        self._early_drops = self._early_drops + 1 if steady_s() - self._asked_s < EARLY_DROP_S else 0
        if at_first_request and self._early_drops:
            self.give_up("the sensor ended the link when it was asked, as one does that refuses to be paired")

    def excuse_drops(self) -> None:
        """The fault lay with this machine's Bluetooth."""
        self._early_drops = 0

    def give_up(self, reason: str) -> None:
        """Leave the acceleration alone for a while, and say why the first time."""
        self._wanted_from_s, self._early_drops = steady_s() + TRY_AGAIN_AFTER_S, 0
        if not self._has_told:
            self._has_told = True
            log.warning("%s: no movement from the strap (%s); going on with heart rate alone", self._wearer, reason)

    async def follow(self, channel: Channel, is_needed: Callable[[], bool]) -> None:
        """Stream for as long as it is needed, and raise if that fails."""
        self._asked_s = steady_s()
        try:
            await self._start(channel)
            while True:
                await asyncio.sleep(LOOK_EVERY_S)
                if not is_needed():
                    return
                self._check(channel)
        finally:
            self._meter = None

    def take(self, frame: frames.Frame | None) -> None:
        """Take a frame, which is None if it could not be read."""
        if frame is not None and frame.time_ns and frame.time_ns == self._last_ns:  # BlueZ's copy for another program.
            return
        self._last_ns = frame.time_ns if frame else 0
        if self._meter and frame and (samples_mg := frames.acceleration_mg(frame, self._factor)) is not None:
            self._frame_s = steady_s()
            self._meter.take(samples_mg, self._frame_s)
        elif self._meter:
            self._meter, self._bad_frame = None, True

    async def _start(self, channel: Channel) -> None:
        settings = control.cheapest_settings(await channel.settings_of(Kind.ACCELERATION))
        if settings.get(Setting.RATE_HZ) not in RATES_HZ:
            raise RefusedError("the sensor offers no usable rate")
        answer = await channel.start(Kind.ACCELERATION, settings)
        self._factor = next(iter(answer.get(Setting.FACTOR, ())), None)
        if self._factor is not None and not 0 < self._factor < 1000:
            raise RefusedError("the sensor gave no usable scale")
        self._meter, self._frame_s, self._bad_frame = MotionMeter(settings[Setting.RATE_HZ]), steady_s(), False

    def _check(self, channel: Channel) -> None:
        if self._bad_frame:
            raise RefusedError("the sensor sent a frame that cannot be read")
        if Kind.ACCELERATION not in channel.running:
            raise EndedError("the sensor ended the stream")
        if steady_s() - self._frame_s > FRAME_WITHIN_S:
            raise RefusedError("the stream is silent")
