import pytest

from tests.support.browser import link


@pytest.fixture
def monitor(gateway, monkeypatch):
    """Starts a monitor whose wearers stay connected through a test's pauses, and finds the link to its page."""

    def launch(*options, **variables):
        for name, value in {"GATEWAY_SILENCE_S": "600", **variables}.items():
            monkeypatch.setenv(f"STRESS_MONITOR_{name}", str(value))
        running = gateway("--clean", "none", *options)
        running.link = link()
        running.address, running.key = running.link.split("#key=")
        return running

    return launch
