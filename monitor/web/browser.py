"""Opens the page in the user's browser."""

import os
import subprocess
import sys

from monitor.web.access import link_with, new_ticket

# In a process of its own, since a browser writes to the terminal that started it.
_OPEN = "import sys, webbrowser; sys.exit(not webbrowser.open(input()))"
STARTS_WITHIN_S = 3.0


def open_in_browser(address: str, key: str, ending: str = "") -> bool:
    """Return whether a browser could be started. Without a desktop none is tried, lest it take over the terminal."""
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        return False
    quiet = subprocess.DEVNULL
    opener = subprocess.Popen(
        [sys.executable, "-I", "-c", _OPEN], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    )
    try:
        opener.communicate(link_with(address, new_ticket(key) + ending).encode(), STARTS_WITHIN_S)
    except subprocess.TimeoutExpired:  # Some browsers hold their caller for as long as they run.
        return True
    return opener.returncode == 0
