"""Turns Bluetooth failures into advice on what to do. docs/straps.md has more."""

from bleak.exc import BleakBluetoothNotAvailableError, BleakCharacteristicNotFoundError, BleakGATTProtocolError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

NOT_IN_RANGE = (
    "wear the strap with wet electrodes, and close any phone app or watch that holds it: "
    "most straps take one connection"
)
PERMISSION_DIALOG = "waiting for Bluetooth; if macOS asks whether the terminal may use it, allow that"
FADED = "the strap faded while it was being connected; move closer"
NOT_PAIRED = (
    "the strap wants to be paired, and that was refused or not answered; allow it when the system asks. "
    "If the strap refuses, remove it from the phone or watch that it is paired with"
)
_PERMISSION = (
    "no permission to use Bluetooth; on Linux join the bluetooth group, "
    "on macOS allow the terminal under Privacy & Security"
)
_BY_REASON = {
    Reason.NO_BLUETOOTH: "no Bluetooth adapter was found; plug one in, or check `rfkill list`",
    Reason.NO_BLE_CENTRAL_ROLE: "this adapter has no Bluetooth Low Energy; use one of version 4.0 or later",
    Reason.POWERED_OFF: "the Bluetooth adapter is off; switch it on (`bluetoothctl power on`)",
    Reason.DENIED_BY_USER: _PERMISSION,
    Reason.DENIED_BY_SYSTEM: _PERMISSION,
    Reason.DENIED_BY_UNKNOWN: _PERMISSION,
}
_BY_TEXT = {
    ("accessdenied",): _PERMISSION,
    ("serviceunknown", "namehasnoowner", "noreply", "spawn.", "nosuchunit"): (
        "the Bluetooth service is not running; start it (`sudo systemctl start bluetooth`)"
    ),
    ("notready",): _BY_REASON[Reason.POWERED_OFF],
    ("inprogress",): (
        "the adapter is busy (InProgress); if this repeats, reset it (`bluetoothctl power off`, then `power on`)"
    ),
    ("authent", "authoriz", "not paired", "encryption"): NOT_PAIRED,
    ("windows gui",): ("another library has put this thread in STA mode; set sys.coinit_flags = 0 before importing it"),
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
        return _BY_REASON.get(error.reason, str(error.args[0]))
    if isinstance(error, BleakCharacteristicNotFoundError):
        return "the device has no Heart Rate Measurement; is it the right one?"
    if isinstance(error, FileNotFoundError | ConnectionRefusedError):
        return "there is no system D-Bus; start dbus, or in a container mount /run/dbus"
    if isinstance(error, PermissionError):
        return _PERMISSION
    if isinstance(error, TimeoutError):
        return "no answer from the strap; move closer, and check that no phone holds it"
    text = str(error.args[-1] if isinstance(error, BleakGATTProtocolError) else error) or type(error).__name__
    for signs, advice in _BY_TEXT.items():
        if any(sign in text.lower() for sign in signs):
            return advice
    return f"{text}; if this repeats, switch the adapter off and on"
