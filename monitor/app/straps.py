"""Choosing straps: from the options, from the wearer's profile, or by asking."""

import sys
from collections.abc import Sequence

from monitor.app.wearers import usable_profile
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.core.text import checked_wearer, printable, quoted
from monitor.session import loop
from monitor.sources.strap.advice import NOT_IN_RANGE
from monitor.sources.strap.identity import Sighting, Wanted
from monitor.sources.strap.radio import survey

OFFER_SCAN_S = 5.0


def choose_straps(settings: Settings) -> dict[str, Wanted]:
    """Return each wearer's strap, asking if none is known; fail at once if there is no usable Bluetooth."""
    usual_wearer = settings.wearer or "default"
    straps = _named_straps(settings.strap.devices, usual_wearer)
    for wearer, wanted in (straps or {usual_wearer: Wanted()}).items():
        # If a partial name matches the remembered strap, use that strap and not any other in range.
        known = usable_profile(wearer, settings).strap
        if known and wanted.asked.casefold() in known.name.casefold():
            straps[wearer] = Wanted(wanted.asked, known.address, known.name)
    if not straps and not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"no strap is remembered for {usual_wearer}; find it with scan, and name it with --device")
    in_range = loop.run(survey(0)) if straps else scan_with_notice(OFFER_SCAN_S)
    return straps or {usual_wearer: _ask_which_strap(in_range)}


def scan_with_notice(seconds: float) -> list[Sighting]:
    """Scan for straps, and say so on standard error."""
    print(f"Looking for straps for {seconds:g} s…", file=sys.stderr)
    return loop.run(survey(seconds))


def strap_lines(sightings: Sequence[Sighting]) -> list[str]:
    """Return an aligned line of name, address and signal strength for each strap; there must be at least one."""
    names = [printable(each.name) or "(no name)" for each in sightings]
    width = max(map(len, names))
    signals = ["connected" if each.rssi_dbm is None else f"{each.rssi_dbm} dBm" for each in sightings]
    return [
        f"{name:<{width}}  {each.address}  {signal}  {each.offers_in_words}".rstrip()
        for name, signal, each in zip(names, signals, sightings, strict=True)
    ]


def _named_straps(devices: Sequence[str], usual_wearer: str) -> dict[str, Wanted]:
    straps: dict[str, Wanted] = {}
    for text in devices:
        wearer, _, asked = map(str.strip, text.partition("=") if "=" in text else (usual_wearer, "", text))
        if not asked:
            raise InputError(f"--device {quoted(text)} names no strap")
        if checked_wearer(wearer) in straps:
            raise InputError(f"{wearer} has two straps; say whose each is, as --device WEARER=NAME_OR_ADDRESS")
        if any(asked.casefold() == other.asked.casefold() for other in straps.values()):
            raise InputError(f"the strap {quoted(asked)} is given to two wearers")
        straps[wearer] = Wanted(asked)
    return straps


def _ask_which_strap(in_range: Sequence[Sighting]) -> Wanted:
    """Ask the user to choose a strap, even if only one is in range, since it may be a stranger's."""
    if not in_range:
        raise RunError(f"no strap is in range; {NOT_IN_RANGE}")
    choices = {str(number): each for number, each in enumerate(in_range, 1)}
    for number, line in zip(choices, strap_lines(in_range), strict=True):
        print(f"{number:>3}  {line}", file=sys.stderr)
    while True:
        print("Which is yours? Type its number, or nothing to quit: ", end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline().strip()
        if not answer:
            raise InputError("no strap was chosen")
        if answer in choices:
            return Wanted(address=choices[answer].address, name=choices[answer].name)
