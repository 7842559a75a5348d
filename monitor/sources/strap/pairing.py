"""Handles a request that a strap answers only once it is paired.

BlueZ and macOS hold the request up, and start to pair by themselves. Windows refuses it, and pairs only when asked.
"""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError, BleakGATTProtocolErrorCode

from monitor.session.loop import cancel
from monitor.sources.strap import bluez

SUSPECTED_AFTER_S = 3.0
PAIRING_WITHIN_S = 35.0  # Bluetooth itself gives the user 30.
_WANTS_PAIRING = (
    BleakGATTProtocolErrorCode.INSUFFICIENT_AUTHENTICATION,
    BleakGATTProtocolErrorCode.INSUFFICIENT_ENCRYPTION,
)
Answer = TypeVar("Answer")


async def allowing_for_pairing(
    request: Callable[[], Awaitable[Answer]], client: BleakClient, device: BLEDevice, tell: Callable[[str], None]
) -> Answer:
    """Make the request, and pair or wait for the user to allow it if the strap asks for that."""
    async with asyncio.timeout(PAIRING_WITHIN_S):
        if sys.platform == "win32":
            return await _pairing_if_refused(request, client, tell)
        return await _waiting_if_held_up(request, device, tell)


async def _pairing_if_refused(
    request: Callable[[], Awaitable[Answer]], client: BleakClient, tell: Callable[[str], None]
) -> Answer:
    try:
        return await request()
    except BleakGATTProtocolError as error:
        if error.args[0] not in _WANTS_PAIRING:
            raise
    await client.pair()
    tell("is now paired with this machine")
    return await request()


async def _waiting_if_held_up(
    request: Callable[[], Awaitable[Answer]], device: BLEDevice, tell: Callable[[str], None]
) -> Answer:
    asking = asyncio.ensure_future(request())
    try:
        await asyncio.wait([asking], timeout=SUSPECTED_AFTER_S)
        if not (asking.done() or await bluez.is_paired(device)):
            tell("seems to want to be paired; if the system asks, allow that")
            if await bluez.pair_unattended(device):
                tell("is now paired with this machine, which has no dialog to ask you in")
        return await asking
    finally:
        await cancel(asking)
