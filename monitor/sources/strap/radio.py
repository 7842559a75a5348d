"""The adapter, shared among straps. They take turns, since a scan slows a connect, and may get it refused."""

import asyncio
import contextlib
import logging
import math
import sys
import time
from collections.abc import AsyncIterator, Callable, Collection

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.args.bluez import BlueZDiscoveryFilters
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from monitor.core.errors import RunError
from monitor.sources.strap import bluez
from monitor.sources.strap.advice import PERMISSION_DIALOG, advise
from monitor.sources.strap.identity import Sighting, Wanted

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
NOT_HEARD_DBM = -127  # What bleak gives for a device that BlueZ only remembers.
SCAN_S = 3.0
ANSWER_WITHIN_S = 10.0
HINT_AFTER_S = 3.0
CONNECT_WITHIN_S = 30.0  # An H10 can need 20.
JUST_LOST_S = 60.0
# How long a connect may hold up another strap that has just lost its link.
# The longer time applies if the connecting strap has just lost its link too.
GIVE_WAY_AFTER_S, EQUAL_GIVES_WAY_AFTER_S = 2.0, 10.0
log = logging.getLogger(__name__)


async def scan(
    seconds: float,
    enough: Callable[[Collection[Sighting]], bool] = lambda _: False,
    wanted: Collection[Wanted] = (),
) -> list[Sighting]:
    """Every heart rate device in range, strongest first. A `wanted` device need not advertise the service."""
    seen: dict[str, Sighting] = {}
    # After a link that broke during its first discovery, BlueZ 5.66 lists no services for a strap.
    without_services: dict[str, Sighting] = {}

    def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
        sighting = Sighting(device, advertisement.local_name or device.name or "", advertisement.rssi)
        if HEART_RATE_SERVICE in advertisement.service_uuids or any(each.names(sighting) for each in wanted):
            seen[device.address] = sighting
        elif not advertisement.service_uuids and advertisement.rssi != NOT_HEARD_DBM:
            is_known = sighting.offers or any(each.resembles(sighting) for each in wanted)
            (seen if is_known else without_services)[device.address] = sighting

    # BlueZ filters by the advertisement itself, and bleak by that list.
    services, is_linux = None if wanted else [HEART_RATE_SERVICE], sys.platform == "linux"
    filters: BlueZDiscoveryFilters = {"UUIDs": services} if services else {}
    async with _scan_deadline(seconds), BleakScanner(note, None if is_linux else services, bluez={"filters": filters}):
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s and not enough(seen.values()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    for address, sighting in without_services.items() if services else ():
        if not await bluez.is_scanning(sighting.device):  # Then nothing but our filter let it through.
            seen.setdefault(address, sighting)
    # After a crash the system may still hold the link, and a linked strap does not advertise.
    with contextlib.suppress(Exception):  # What the scan found stands in any case.
        async with asyncio.timeout(ANSWER_WITHIN_S):
            adapter = await BleakAdapter.get()
            for device in await adapter.get_connected_devices([HEART_RATE_SERVICE]):
                seen.setdefault(device.address, Sighting(device, device.name or "", None))
    return sorted(seen.values(), key=lambda each: -(each.rssi_dbm or 0))


@contextlib.asynccontextmanager
async def _scan_deadline(seconds: float) -> AsyncIterator[None]:
    """Put a deadline on a scan, except on macOS, which does not scan until its permission dialog is answered."""
    on_macos = sys.platform == "darwin"
    hint = asyncio.get_running_loop().call_later(seconds + HINT_AFTER_S, log.warning, PERMISSION_DIALOG)
    if not on_macos:
        hint.cancel()
    try:
        async with asyncio.timeout(None if on_macos else seconds + ANSWER_WITHIN_S):
            yield
    finally:
        hint.cancel()


async def survey(seconds: float) -> list[Sighting]:
    """Scan once, and turn any failure into a RunError with advice."""
    try:
        return await scan(seconds)
    except TimeoutError:
        raise RunError("the Bluetooth service does not answer; restart it") from None
    except Exception as error:  # bleak passes on the errors of three operating systems.
        raise RunError(advise(error)) from None


class Radio:
    """This class lets several straps take turns at scanning and connecting on one Bluetooth adapter."""

    def __init__(self, everyone: Collection[Wanted]) -> None:
        self._everyone = everyone
        self.turn = asyncio.Lock()
        self.waiting: list[Wanted] = []
        self.linked: set[str] = set()  # Addresses
        self.lost_s: dict[Wanted, float] = {}  # When each strap's link last ended.

    async def look_for(self, wanted: Wanted) -> list[Sighting] | None:
        """The free straps in range. None if the scan gave way to another strap that is ready to connect."""
        found: list[Wanted] = []

        def enough(sightings: Collection[Sighting]) -> bool:
            found[:] = [each for each in self.waiting if any(map(each.is_at, sightings))]
            return bool(found)

        sightings = await scan(SCAN_S, enough, self._everyone)
        if found and wanted not in found:
            return None
        others = [each for each in self._everyone if each is not wanted]
        free = [each for each in sightings if each.address not in self.linked]
        return [each for each in free if wanted.names(each) or not any(other.names(each) for other in others)]

    async def hold_turn_for(self, wanted: Wanted, client: BleakClient, connecting: asyncio.Task[None]) -> bool:
        """Wait until the adapter is free again, which is before the strap's services are known.

        Returns False if the strap is slow to answer while another waits to get its link back.
        """
        give_way_s = time.monotonic() + (EQUAL_GIVES_WAY_AFTER_S if self._just_lost(wanted) else GIVE_WAY_AFTER_S)
        while not (connecting.done() or client.is_connected):
            if time.monotonic() > give_way_s and any(
                self._just_lost(each) for each in self.waiting if each is not wanted
            ):
                return False
            await asyncio.wait([connecting], timeout=0.05)
        return True

    def _just_lost(self, wanted: Wanted) -> bool:
        return time.monotonic() - self.lost_s.get(wanted, -math.inf) < JUST_LOST_S

    async def forget_stale_state(self) -> None:
        """Make bleak drop its cached state of BlueZ, if no strap is linked.

        After bluetoothd crashes, that state says "connected" for ever, so bleak skips connecting. bleak reloads it
        when its D-Bus connection ends, which would also end any live link.
        """
        if sys.platform == "linux" and not self.linked:
            with contextlib.suppress(Exception):  # These names are private to bleak, and may go.
                from bleak.backends.bluezdbus.manager import get_global_bluez_manager

                async with self.turn, asyncio.timeout(ANSWER_WITHIN_S):
                    bus = (await get_global_bluez_manager())._bus
                    if bus and not self.linked:
                        bus.disconnect()
                        await asyncio.sleep(0.05)  # For bleak to notice.
