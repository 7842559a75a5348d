"""Each release's interface is a file in tests/releases. `make interface` writes that of the present version."""

import json
import os

import pytest

from monitor import __version__
from tests.support import REPOSITORY, interface
from tests.support.interface import IN_ANY_ORDER, IN_ORDER, REQUIRED, broken_promises

RELEASES = REPOSITORY / "tests/releases"
PRESENT = RELEASES / f"{__version__}.json"


@pytest.fixture
def offered(tmp_path, bluez, gateway, heard):
    offer = interface.new_offer()
    interface.note_python(offer)
    interface.note_options(offer)
    interface.note_settings(offer)
    interface.note_file_commands(offer, tmp_path)
    interface.note_strap_commands(offer, bluez)
    interface.note_session(offer, gateway(), heard, tmp_path)
    return interface.tidied(offer)


def test_all_that_a_release_offered_is_still_there_and_all_that_is_new_is_written_down(offered):
    if os.environ.get("WRITE_INTERFACE"):
        PRESENT.write_text(json.dumps(offered, indent=1, ensure_ascii=False) + "\n")
    releases = {path.stem: json.loads(path.read_text()) for path in RELEASES.glob("*.json")}
    assert [(name, each) for name, release in releases.items() for each in broken_promises(release, offered)] == []
    assert offered == releases[PRESENT.stem], "if this is meant to be public, run `make interface`"


@pytest.mark.parametrize(
    ("kind", "subject", "change", "complaint"),
    [
        (IN_ANY_ORDER, "run options", lambda names: names.remove("--forward"), "run options lost --forward"),
        (IN_ORDER, "convert", list.reverse, "convert moved time_s, rr_ms"),
        (IN_ORDER, "convert", lambda names: names.insert(1, "new"), "convert moved rr_ms"),
        (REQUIRED, "monitor.Monitor()", lambda names: names.append("age"), "monitor.Monitor() now requires age"),
        (IN_ORDER, "convert", lambda names: names.append("new"), None),
    ],
)
def test_a_break_is_named_and_an_addition_is_none(kind, subject, change, complaint):
    promised, changed = (json.loads(PRESENT.read_text()) for _ in range(2))
    change(changed[kind][subject])
    assert list(broken_promises(promised, changed)) == ([complaint] if complaint else [])
