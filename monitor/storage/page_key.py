"""The key to the page, in a private file of the data folder."""

import contextlib
import re
import secrets
from pathlib import Path

from monitor.storage import private

_KEY = re.compile(r"[\w-]{32,200}", re.ASCII)


def new_key() -> str:
    """Return a key that cannot be guessed."""
    return secrets.token_urlsafe(24)


class KeyFile:
    """Keeps one key for all monitors of a data folder, so that a phone stays signed in through restarts."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "page.key"

    def key(self) -> str:
        """Return the key, and make one if there is none or it is too weak to use. It may raise OSError."""
        with contextlib.suppress(FileNotFoundError):
            text = self.path.read_text("ascii", "replace").strip()
            return text if _KEY.fullmatch(text) else self.renew()
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        return self.renew()

    def renew(self) -> str:
        """Replace the key, which signs every browser out."""
        private.replace_atomically(self.path, f"{(key := new_key())}\n".encode())
        return key
