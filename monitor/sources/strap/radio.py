"""The adapter, shared among straps. BlueZ refuses overlapping scans and connects, so they take turns."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable, Collection

from bleak import BleakAdapter, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from monitor.core.errors import RunError
from monitor.sources.strap.advice import advise
from monitor.sources.strap.identity import Sighting, Wanted

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
SCAN_S = 3.0
ANSWER_WITHIN_S = 10.0


async def scan(seconds: float, enough: Callable[[Collection[Sighting]], bool] = lambda _: False) -> list[Sighting]:
    """Every heart rate device in range, strongest first."""
    seen: dict[str, Sighting] = {}

    def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
        seen[device.address] = Sighting(device, advertisement.local_name or device.name or "", advertisement.rssi)

    async with asyncio.timeout(seconds + ANSWER_WITHIN_S):
        async with BleakScanner(note, [HEART_RATE_SERVICE]):
            end_s = time.monotonic() + seconds
            while time.monotonic() < end_s and not enough(seen.values()):  # noqa: ASYNC110
                await asyncio.sleep(0.02)
        # After a crash the system may still hold the link, and a linked strap does not advertise.
        with contextlib.suppress(NotImplementedError):
            adapter = await BleakAdapter.get()
            for device in await adapter.get_connected_devices([HEART_RATE_SERVICE]):
                seen.setdefault(device.address, Sighting(device, device.name or "", None))
    return sorted(seen.values(), key=lambda each: -(each.rssi_dbm or 0))


async def survey(seconds: float) -> list[Sighting]:
    """A scan whose failure is final."""
    try:
        return await scan(seconds)
    except TimeoutError:
        raise RunError("the Bluetooth service does not answer; restart it") from None
    except Exception as error:  # bleak passes on the errors of three operating systems.
        raise RunError(advise(error)) from None


class Radio:
    def __init__(self, everyone: Collection[Wanted]) -> None:
        self._everyone = everyone
        self.turn = asyncio.Lock()
        self.waiting: list[Wanted] = []
        self.linked: set[str] = set()  # Addresses

    async def look_for(self, wanted: Wanted) -> list[Sighting] | None:
        """The free straps in range. None if the scan gave way to another strap that is ready to connect."""
        found: list[Wanted] = []

        def enough(sightings: Collection[Sighting]) -> bool:
            found[:] = [each for each in self.waiting if any(map(each.is_at, sightings))]
            return bool(found)

        sightings = await scan(SCAN_S, enough)
        if found and wanted not in found:
            return None
        others = [each for each in self._everyone if each is not wanted]
        free = [each for each in sightings if each.address not in self.linked]
        return [each for each in free if wanted.names(each) or not any(other.names(each) for other in others)]

    async def forget_stale_state(self) -> None:
        """If bluetoothd crashed, bleak's picture of it says "connected" for ever, and it skips connecting.

        It draws a new picture when its D-Bus connection ends, which would also end any live link.
        """
        if sys.platform == "linux" and not self.linked:
            from bleak.backends.bluezdbus.manager import get_global_bluez_manager

            with contextlib.suppress(Exception):
                async with self.turn, asyncio.timeout(ANSWER_WITHIN_S):
                    bus = (await get_global_bluez_manager())._bus
                    if bus and not self.linked:
                        bus.disconnect()
                        await asyncio.sleep(0.05)  # For bleak to notice.
