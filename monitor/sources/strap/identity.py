"""Decides which of the straps in range is the wearer's. When in doubt, it chooses none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bleak.backends.device import BLEDevice

from monitor.core.text import printable

_SERIAL_NUMBER = re.compile(r"(?=[0-9A-F]*\d)[0-9A-F]{4}")
# An advertisement does not list the streams, so they are told from the model's name.
_OFFERS = {
    "Polar H10": ("rr", "movement"),
    "Polar H9": ("rr",),
    "Polar H7": ("rr",),
    "Polar OH1": ("pulse", "movement"),
    "Polar Sense": ("pulse", "movement"),
    "Polar Verity": ("pulse", "movement"),
}
_OFFER_WORDS = {"rr": "RR intervals", "pulse": "pulse intervals", "movement": "movement"}


class Sighting(NamedTuple):
    """A sighting is a device that a scan found, with its name and signal strength."""

    device: BLEDevice
    name: str
    rssi_dbm: int | None  # None for a device that is already connected to this machine.

    @property
    def address(self) -> str:
        """The Bluetooth address, or on macOS a UUID."""
        return self.device.address

    @property
    def offers(self) -> tuple[str, ...] | None:
        """What this model gives, of `rr`, `pulse` and `movement`; None if that shows only once it is connected."""
        return next((offers for model, offers in _OFFERS.items() if f"{self.name} ".startswith(f"{model} ")), None)

    @property
    def offers_in_words(self) -> str:
        """What this model gives, in words for the user; empty if that is not known."""
        return " and ".join(_OFFER_WORDS[each] for each in self.offers or ())

    def __str__(self) -> str:
        return f"{printable(self.name) or 'unnamed strap'} ({self.address})"


@dataclass(eq=False)
class Wanted:
    """This class identifies a wearer's strap: by what the user asked for, and by the address and name last found."""

    asked: str = ""
    address: str = ""
    name: str = ""

    def __str__(self) -> str:
        return printable(self.asked or self.name or self.address)

    def is_at(self, sighting: Sighting) -> bool:
        """Whether the address matches, which is beyond doubt, so that a scan can end at once."""
        return sighting.address.casefold() in (self.asked.casefold(), self.address.casefold())

    def names(self, sighting: Sighting) -> bool:
        """Whether it matches by address or whole name, and not by a part that another's strap may share."""
        return self.is_at(sighting) or (bool(self.asked) and sighting.name.casefold() == self.asked.casefold())

    def resembles(self, sighting: Sighting) -> bool:
        """Whether the sighting's name contains the name that is remembered or asked for."""
        name = sighting.name.casefold()
        return any(each and each.casefold() in name for each in (self.asked, self.name))

    def candidates(self, sightings: Sequence[Sighting]) -> list[Sighting]:
        """Return the straps that could be this one: by address, else by whole name, else by a weaker match."""
        if certain := [each for each in sightings if self.is_at(each)]:
            return certain
        asked = self.asked.casefold()
        if named := [each for each in sightings if self.names(each)]:
            return named
        if self.address:
            # An address can change with the battery. Fall back on the name only if a serial number makes it unique.
            return [each for each in sightings if each.name == self.name and _SERIAL_NUMBER.search(self.name)]
        return [each for each in sightings if asked and asked in each.name.casefold()]
