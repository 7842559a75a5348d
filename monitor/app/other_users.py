"""A service runs under a user and with a data folder of its own. This says how a command can reach them."""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

SERVICE_DATA_DIR = Path("/var/lib/stress-monitor")  # As in configs/stress-monitor.service.


def advice_on_others(own_folder: Path) -> str | None:
    """Say how to reach a monitor that has another data folder, if there is a sign of one."""
    for user_id, folder in _monitor_processes():
        if _is_another(user_id):
            whose = f"a monitor is running under another user, {_name_of(user_id)}"
            return f"{whose}{f', and keeps its data in {folder}' * bool(folder)}; run: {_this_command(user_id, folder)}"
    if os.path.isdir(SERVICE_DATA_DIR) and own_folder != SERVICE_DATA_DIR:  # noqa: PTH112, since Path's own may raise.
        command = _this_command(_owner_of(SERVICE_DATA_DIR), str(SERVICE_DATA_DIR))
        return f"the service keeps its data in {SERVICE_DATA_DIR}; run: {command}"
    for user_id, folder in _monitor_processes():
        if folder and Path(folder).is_absolute() and Path(folder) != own_folder.absolute():
            return f"a monitor is running that keeps its data in {folder}; run: {_this_command(user_id, folder)}"
    return None


def locked_out_of(folder: Path) -> str:
    """Say whose a folder is that cannot be read, and how to run this command as them."""
    owner = _owner_of(folder)
    return f"{folder} belongs to another user, {_name_of(owner)}; run: {_this_command(owner, str(folder))}"


def program_as_typed() -> list[str]:
    """Return the words that start this program again as the same user, from the shell in which it was started."""
    if sys.platform != "win32" and os.environ.get("SUDO_UID", str(os.getuid())) != str(os.getuid()):
        return ["sudo", "-u", _name_of(os.getuid()), *_program()]
    return ["stress-monitor"]


def _this_command(user_id: int, folder: str | None) -> str:
    words, ending = _without(sys.argv[1:], "--data-dir"), ""
    if not _is_another(user_id):
        return shlex.join(["stress-monitor", *words, *["--data-dir", folder or ""] * bool(folder)])
    if "--report" in words[:-1] and (report := words[words.index("--report") + 1]) != "-":  # They may not write here.
        words, ending = [*_without(words, "--report"), "--report", "-"], f" > {shlex.quote(report)}"
    return (
        shlex.join(["sudo", "-u", _name_of(user_id), *_program(), *words, *["--data-dir", folder or ""] * bool(folder)])
        + ending
    )


def _without(words: Sequence[str], option: str) -> list[str]:
    return [
        each
        for before, each in zip(["", *words], words, strict=False)
        if option not in (before, each.partition("=")[0])
    ]


def _program() -> list[str]:
    """By its full path, since sudo searches only the system's folders."""
    script = Path(sys.executable).with_name("stress-monitor")
    return [str(script)] if os.path.exists(script) else [sys.executable, "-m", "monitor"]  # noqa: PTH110


def _is_another(user_id: int) -> bool:
    return sys.platform != "win32" and user_id != os.getuid()


def _name_of(user_id: int) -> str:
    if sys.platform != "win32":
        import pwd

        with contextlib.suppress(KeyError):
            return pwd.getpwuid(user_id).pw_name
    return f"#{user_id}"


def _owner_of(folder: Path) -> int:
    for each in (folder / "running", folder / "recordings", folder, *folder.absolute().parents):
        with contextlib.suppress(OSError):
            return each.stat().st_uid
    return 0


def _monitor_processes() -> Iterator[tuple[int, str | None]]:
    """Yield the user of each `run`, and any data folder on its command line. Only Linux shows those of other users."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError, IndexError):
            words = os.fsdecode(path.read_bytes()).replace("--data-dir=", "--data-dir\0").split("\0")
            first, *others = (Path(each).name for each in words[:4])
            if "python" in first.lower() and {"stress-monitor", "monitor"} & {*others[:2]} and "run" in others[1:]:
                yield path.parent.stat().st_uid, words[words.index("--data-dir") + 1] if "--data-dir" in words else None
