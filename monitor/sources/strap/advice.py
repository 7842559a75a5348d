"""Turns Bluetooth failures into advice on what to do. docs/straps.md has more."""

import sys

from bleak.exc import BleakBluetoothNotAvailableError, BleakCharacteristicNotFoundError, BleakGATTProtocolError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

NOT_IN_RANGE = (
    "wear the strap with wet electrodes, and close any phone app or watch that holds it: "
    "most straps take one connection"
)
PERMISSION_DIALOG = "waiting for Bluetooth; if macOS asks whether the terminal may use it, allow that"
FADED = "the strap faded while it was being connected; move closer"


def _here(*, linux: str, windows: str, macos: str) -> str:
    return {"win32": windows, "darwin": macos}.get(sys.platform, linux)


def not_paired() -> str:
    """What to do when a strap wants to be paired, and is not."""
    asked = "that was refused or not answered; allow it when the system asks"
    own = "that failed; add it under Settings, Bluetooth & devices"
    return (
        f"the strap wants to be paired, and {_here(linux=asked, windows=own, macos=asked)}. "
        "If the strap refuses, remove it from the phone or watch that it is paired with"
    )


def _no_permission() -> str:
    return "no permission to use Bluetooth; " + _here(
        linux="join the bluetooth group",
        windows="allow apps to use it under Settings, Privacy & security",
        macos="allow the terminal under System Settings, Privacy & Security",
    )


def _adapter_is_off() -> str:
    where = _here(
        linux="(`bluetoothctl power on`)", windows="under Settings, Bluetooth & devices", macos="in the Control Centre"
    )
    return f"the Bluetooth adapter is off; switch it on {where}"


def _by_reason() -> dict[Reason, str]:
    check = _here(linux="`rfkill list`", windows="the Device Manager", macos="System Information")
    return {
        Reason.NO_BLUETOOTH: f"no Bluetooth adapter was found; plug one in, or check {check}",
        Reason.NO_BLE_CENTRAL_ROLE: "this adapter has no Bluetooth Low Energy; use one of version 4.0 or later",
        Reason.POWERED_OFF: _adapter_is_off(),
        **dict.fromkeys((Reason.DENIED_BY_USER, Reason.DENIED_BY_SYSTEM, Reason.DENIED_BY_UNKNOWN), _no_permission()),
    }


def _by_text() -> dict[tuple[str, ...], str]:
    of_bluez = {
        ("accessdenied",): _no_permission(),
        ("serviceunknown", "namehasnoowner", "noreply", "spawn.", "nosuchunit"): (
            "the Bluetooth service is not running; start it (`sudo systemctl start bluetooth`)"
        ),
        ("notready",): _adapter_is_off(),
        ("inprogress",): (
            "the adapter is busy (InProgress); if this repeats, reset it (`bluetoothctl power off`, then `power on`)"
        ),
    }
    return (of_bluez if sys.platform == "linux" else {}) | {
        ("authent", "authoriz", "not paired", "encryption", "could not pair"): not_paired(),
        (
            "windows gui",
        ): "another library has put this thread in STA mode; set sys.coinit_flags = 0 before importing it",
    }


class LinkError(Exception):
    """A failure whose cause is known. The message is the advice."""


def lost_bond(address: str) -> str:
    """What to do when a strap ends every link because it no longer knows the key that this machine holds."""
    return (
        "the strap ends each link at once, and may have forgotten its pairing; "
        f"run `bluetoothctl remove {address}`, and it is paired anew"
    )


def advise(error: BaseException) -> str:
    """Put a Bluetooth failure in plain words, with what to do about it."""
    if isinstance(error, LinkError):
        return str(error)
    if isinstance(error, BleakBluetoothNotAvailableError):
        return _by_reason().get(error.reason, str(error.args[0]))
    if isinstance(error, BleakCharacteristicNotFoundError):
        return "the device has no Heart Rate Measurement; is it the right one?"
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) and sys.platform == "linux":
        return "there is no system D-Bus; start dbus, or in a container mount /run/dbus"
    if isinstance(error, PermissionError):
        return _no_permission()
    if isinstance(error, TimeoutError):
        return "no answer from the strap; move closer, and check that no phone holds it"
    text = str(error.args[-1] if isinstance(error, BleakGATTProtocolError) else error) or type(error).__name__
    for signs, advice in _by_text().items():
        if any(sign in text.lower() for sign in signs):
            return advice
    return f"{text}; if this repeats, switch the adapter off and on"
