"""The first start of `run`, with an empty cache of kernels."""

import os
import shutil

import psutil
import pytest
from numba.core.caching import UserProvidedCacheLocator

from tests.support import REPOSITORY, calm, replayed, until

COMPILING_S = 300


@pytest.fixture
def first_start(bluez, start, tmp_path):
    """The compiler is frozen, so that nothing here depends on how quick it is."""
    strap = bluez.add()
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    live = start("run", "--json", "--mqtt", "off", "--device", strap.address, env=empty_cache)
    live.says("Compiling the engine")
    (compiler,) = until(psutil.Process(live.process.pid).children)
    until(lambda: "-P" in compiler.cmdline())
    compiler.suspend()
    yield live, strap, compiler
    if compiler.is_running():
        compiler.kill()


def fill(cache):
    """Spare the compiler its minutes of work, which the test of the wheel covers."""
    for path in (REPOSITORY / "monitor").rglob("__pycache__/*.nb[ic]"):
        folder = cache / UserProvidedCacheLocator.get_suitable_cache_subpath(str(path.parent))
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder)


def recorded(tmp_path):
    (recording,) = (tmp_path / "data/recordings").glob("*.csv")
    return [each for each in replayed(recording) if each["rr_ms"]]


def test_it_shows_the_heart_rate_at_once_and_scores_every_beat_later(first_start, bluez, tmp_path):
    (live, strap, compiler), rr_ms = first_start, calm(100, hr_bpm=60)
    bluez.stream(strap, rr_ms[:80])
    early = live.until(lambda: [each for each in live.readings(status="warming_up") if each["hr_bpm"]])
    assert early[-1]["hr_bpm"] == pytest.approx(60, abs=10)
    assert not live.beats()

    fill(tmp_path / "cache")
    compiler.resume()
    compiler.wait(COMPILING_S)
    live.until(lambda: live.beats(status="ok"))
    bluez.stream(strap, rr_ms[80:])
    live.until(lambda: len(live.beats()) >= len(rr_ms) - 3)
    live.stop()
    assert [each["rr_ms"] for each in live.beats()] == pytest.approx(rr_ms, abs=1)
    assert live.beats() == [each | {"wearer": "default"} for each in recorded(tmp_path)]


def test_a_stop_ends_the_compiler_too_and_the_beats_are_in_the_recording(first_start, bluez, tmp_path):
    (live, strap, compiler), rr_ms = first_start, calm(20)
    for count, each in enumerate(rr_ms):
        bluez.stream(strap, [each])
        live.until(lambda count=count: len(live.readings(status="warming_up")) > count)
    live.stop()
    assert f"not ready in time for {len(rr_ms)} beats" in live.messages
    until(lambda: not compiler.is_running() or compiler.status() == psutil.STATUS_ZOMBIE)
    assert [each["rr_ms"] for each in recorded(tmp_path)] == pytest.approx(rr_ms, abs=1)
