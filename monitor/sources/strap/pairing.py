"""Handles a request that a strap answers only once it is paired. BlueZ then starts to pair without telling us."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak.backends.device import BLEDevice

from monitor.session.loop import cancel
from monitor.sources.strap import bluez

SUSPECTED_AFTER_S = 3.0
PAIRING_WITHIN_S = 35.0  # Bluetooth itself gives the user 30.
Answer = TypeVar("Answer")


async def allowing_for_pairing(request: Awaitable[Answer], device: BLEDevice, tell: Callable[[str], None]) -> Answer:
    """Await the request. If it is held up, wait for the user to allow pairing, or pair if no dialog can appear."""
    asking = asyncio.ensure_future(request)
    try:
        async with asyncio.timeout(PAIRING_WITHIN_S):
            await asyncio.wait([asking], timeout=SUSPECTED_AFTER_S)
            if not (asking.done() or await bluez.is_paired(device)):
                tell("seems to want to be paired; if the system asks, allow that")
                if await bluez.pair_unattended(device):
                    tell("is now paired with this machine, which has no dialog to ask you in")
            return await asking
    finally:
        await cancel(asking)
