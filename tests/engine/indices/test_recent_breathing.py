"""The breathing rate of the last minute, and what the pacer keeps out of the learning."""

from datetime import datetime

import numpy as np
import pytest

from monitor import Monitor, read_intervals
from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.formats.recording.rows import RowWriter
from monitor.session.commands import Command
from monitor.session.events import Beats, Pacing
from monitor.session.obeying import event_for
from monitor.session.wearer import Wearer
from monitor.sources.simulator import REST, simulate
from monitor.study.analysis.playback import readings_of
from tests.support import calm, cli, strict_json
from tests.support.days import write_recording

PACED = REST._replace(seconds=300, breaths_per_min=6, breathing_ms=90, hr_bpm=62)


@pytest.mark.parametrize(("per_min", "swing_ms"), [(4, 90), (5.5, 90), (6, 90), (10, 40), (15, 30), (24, 25)])
def test_the_rate_follows_a_change_within_a_minute(per_min, swing_ms):
    table = Monitor().process(simulate([REST, REST._replace(breaths_per_min=per_min, breathing_ms=swing_ms)], 3)[0])
    found = table["breaths_fast_per_min"][table["elapsed_s"] > 385]
    assert np.mean(abs(found - per_min) < 1) > 0.9
    assert np.isnan(table["breaths_fast_per_min"][table["elapsed_s"] < 55]).all()


def test_beats_with_no_breath_in_them_seldom_give_a_rate():
    found = Monitor().process(calm(3000, breathing_ms=0, mayer_ms=0))["breaths_fast_per_min"]
    assert np.isfinite(found).mean() < 0.08


def test_a_short_gap_and_a_slow_heart_give_no_wrong_rate():
    rr_ms = calm(900, hr_bpm=46, breaths_per_min=16, breathing_ms=60)
    kept = np.arange(len(rr_ms)) % 60 > 3
    gap_s = np.diff(np.cumsum(rr_ms * ~kept)[kept], prepend=0) / 1000
    found = Monitor().process(rr_ms[kept], gap_s)["breaths_fast_per_min"]
    assert (np.isfinite(found).mean() > 0.7, np.nanmax(abs(found - 16)) < 1.5) == (True, True)


def test_paced_minutes_are_scored_but_are_neither_learned_nor_taken_for_a_baseline(tmp_path):
    free_ms, paced_ms = calm(600).round(3).tolist(), simulate([PACED])[0].round(3).tolist()
    wearer = Wearer("ann", Settings())
    wearer.handle(Beats(free_ms))
    learned, events = (wearer.monitor.baseline, wearer.monitor.habits), [Pacing(True), Beats(paced_ms), Pacing(False)]
    readings = [each for event in (*events, Beats(free_ms[:55])) for each in wearer.handle(event)]
    assert ((wearer.monitor.baseline, wearer.monitor.habits), {each.status for each in readings}) == (learned, {"ok"})
    with pytest.raises(InputError, match="paced breathing"):
        event_for(wearer, Command("set_baseline"))
    wearer.handle(Beats(free_ms))
    assert wearer.monitor.baseline.minutes > learned[0].minutes + 8

    path = write_recording(tmp_path, "ann", datetime(2026, 3, 2, 9), free_ms)
    path.write_bytes(path.read_bytes() + b"".join(map(RowWriter().rows_for, [*events, Beats(free_ms)])))
    paced = readings_of(read_intervals(path), Wearer("again", Settings()))["paced"]
    assert (paced.sum(), paced.argmax()) == (pytest.approx(len(paced_ms), abs=3), pytest.approx(len(free_ms), abs=3))


def test_paced_minutes_give_no_resting_values(tmp_path):
    path = write_recording(tmp_path / "data", "ann", datetime(2026, 3, 2, 9), calm(300))

    def resting_rmssd_ms():
        return strict_json(cli("history", "--by", "day", "--json").stdout)["resting_rmssd_ms"]

    free_ms = resting_rmssd_ms()
    events = [Pacing(True), Beats(simulate([PACED] * 3)[0].round(3).tolist())]
    path.write_bytes(path.read_bytes() + b"".join(map(RowWriter().rows_for, events)))
    assert resting_rmssd_ms() == pytest.approx(free_ms, rel=0.03)
