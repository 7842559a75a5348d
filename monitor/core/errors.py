"""The two kinds of failure that reach the user as one line, without a traceback."""

import errno
import sys
from pathlib import Path


class InputError(ValueError):
    """A file, option or value cannot be used. The message names the cause. Exit code 2."""


class RunError(RuntimeError):
    """The input was fine, but the machine or a device let us down. Exit code 1."""


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed since its reader has gone, which is no failure. Windows calls that an invalid argument."""
    return isinstance(error, BrokenPipeError) or (
        sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    )


def how_to_install(extra: str) -> str:
    """Say how to add an extra to this installation. Plain pip does not reach one that pipx made."""
    command = "pipx install --force" if Path(sys.prefix, "pipx_metadata.json").exists() else "pip install"
    return f'in the clone, run: {command} ".[{extra}]"'
