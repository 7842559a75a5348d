import pytest
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from monitor.sources.strap.advice import advise
from monitor.sources.strap.identity import Sighting, Wanted

MAC_UUID = "24B1C2E0-8F3A-4D6B-9C11-0A1B2C3D4E5F"
IN_RANGE = [
    Sighting(BLEDevice(address, name, None), name, -50)
    for name, address in [("Polar H10 1A2B3C4D", "AA"), ("Polar H10 99887766", "BB"), ("HRM", "CC"), ("", MAC_UUID)]
]


@pytest.mark.parametrize(
    ("wanted", "addresses"),
    [
        (Wanted("aa"), ["AA"]),
        (Wanted(MAC_UUID.lower()), [MAC_UUID]),
        (Wanted("hrm"), ["CC"]),
        (Wanted("1a2b"), ["AA"]),
        (Wanted("Polar"), ["AA", "BB"]),
        (Wanted("Polar", "DD", "Polar H10 00000000"), []),
        (Wanted(address="OLD", name="Polar H10 1A2B3C4D"), ["AA"]),
        (Wanted(address="OLD", name="HRM"), []),
        (Wanted(address="OLD", name=""), []),
    ],
)
def test_only_the_wearers_own_strap_is_a_candidate(wanted, addresses):
    assert [each.address for each in wanted.candidates(IN_RANGE)] == addresses


def test_a_thread_in_sta_mode_has_a_hint_of_its_own():
    assert "coinit_flags" in advise(BleakError("Thread is configured for Windows GUI but callbacks are not working."))
