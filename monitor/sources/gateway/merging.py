"""One run of messages out of those that a wearer's gateways send, with each beat in it once.

Two gateways that hear the same strap send the same contents. So a message is a copy if another gateway
has just delivered its content. Equal neighbours from one gateway are never copies of each other.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

from monitor.sources.gateway.message import GatewayMessage

COPY_WITHIN_S = 10.0
OVERTAKEN_WITHIN_S = 3.0
MOST_LANES = 8
REMEMBERED, REMEMBERED_TIMED = 64, 2048  # Messages
LONGEST_LOSS = 1000  # A `seq` further on than this belongs to another count.
MOST_DISORDER = 3

Content = bytes | tuple[float, ...]


class Fit(Enum):
    """How a message follows those before it."""

    COPY = auto()
    NEXT = auto()  # Nothing was lost before it.
    AFTER_LOSS = auto()
    UNKNOWN = auto()  # Only the clock can tell.


class _Taken(NamedTuple):
    number: int
    content: Content
    at_s: float


@dataclass(eq=False)
class _Lane:
    """One gateway's count of messages."""

    name: tuple[str, str | None]  # Its topic and its `stream`.
    seq: int | None = None
    reached: int = -1  # The number of the last taken message that this gateway has sent too.
    sent: deque[tuple[int | None, Content]] = field(default_factory=lambda: deque(maxlen=REMEMBERED))


class Merger:
    """Tells a wearer's new messages from the copies, and finds where their numbers show a loss."""

    def __init__(self) -> None:
        self._lanes: deque[_Lane] = deque(maxlen=MOST_LANES)
        self._taken: deque[_Taken] = deque(maxlen=REMEMBERED)
        self._timed = bytearray()  # A hash of the time and content of each recent message that stated its time.
        self._last = -1

    def place(self, topic: str, message: GatewayMessage, stated: datetime | None, now_s: float) -> Fit:
        """Say how a message follows those before it, and count it as taken unless it is a copy."""
        content = tuple(message.intervals_ms) if message.packet is None else message.packet_bytes
        # Two single beats of one length can end within a second, so a whole second does not tell them apart.
        is_distinct = stated and (stated.microsecond or message.seq is not None or len(message.intervals_ms) > 1)
        if is_distinct and self._has_come_before((stated, message.seq, content)):
            return Fit.COPY
        if (lane := self._lane_of((topic, message.stream), message.seq, content)) is None:
            return Fit.COPY
        steps = None if message.seq is None or lane.seq is None else message.seq - lane.seq
        is_new, is_behind = not lane.sent, lane.reached < self._last
        lane.seq = message.seq
        lane.sent.append((message.seq, content))
        if is_behind and self._catches_up(lane, content, now_s):
            return Fit.COPY
        if is_behind and steps == 1 and not message.gap and now_s - self._taken[-1].at_s < OVERTAKEN_WITHIN_S:
            return Fit.COPY  # The gateway that is ahead lost it, and its place has passed.
        lane.reached = self._last = self._last + 1
        self._taken.append(_Taken(self._last, content, now_s))
        if is_new or message.gap or ((steps or 1) > 1 and not is_behind):
            return Fit.AFTER_LOSS
        return Fit.NEXT if steps == 1 and not is_behind else Fit.UNKNOWN

    def _has_come_before(self, message: Hashable) -> bool:
        if (key := hash(message).to_bytes(8, signed=True)) in self._timed:
            return True
        self._timed += key
        del self._timed[: -8 * REMEMBERED_TIMED]
        return False

    def _catches_up(self, lane: _Lane, content: Content, now_s: float) -> bool:
        for taken in self._taken:
            if taken.number > lane.reached and taken.content == content and now_s - taken.at_s < COPY_WITHIN_S:
                lane.reached = taken.number
                return True
        return False

    def _lane_of(self, name: tuple[str, str | None], seq: int | None, content: Content) -> _Lane | None:
        """Return the count that a message belongs to, or None if its gateway has already sent or passed it."""
        lanes = [each for each in self._lanes if each.name == name and (each.seq is None) == (seq is None)]
        if seq is None:
            return lanes[0] if lanes else self._new_lane(name)
        if len(lanes) == 1 and lanes[0].seq == seq - 1:  # The usual case, which needs no search.
            return lanes[0]
        if any((seq, content) in each.sent for each in lanes):
            return None
        steps = {each: seq - (each.seq or 0) for each in lanes}
        if ahead := [each for each in lanes if 0 < steps[each] <= LONGEST_LOSS]:
            return min(ahead, key=lambda each: (steps[each], -each.reached))
        if seq > 1 and any(-MOST_DISORDER <= each < 0 for each in steps.values()):
            return None
        return self._new_lane(name)  # Another gateway, or one that has started again.

    def _new_lane(self, name: tuple[str, str | None]) -> _Lane:
        if len(self._lanes) == MOST_LANES:
            self._lanes.remove(min(self._lanes, key=lambda each: each.reached))
        self._lanes.append(_Lane(name))
        return self._lanes[-1]
