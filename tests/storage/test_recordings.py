"""Finding recordings from a glimpse, without reading them all."""

from datetime import date, datetime

from monitor.storage.recordings import Recordings, may_hold
from tests.support import analysed, calm
from tests.support.days import write_recording


def append(path, *rows):
    with path.open("a") as file:
        file.writelines(f"{row}\n" for row in rows)


def test_a_day_is_found_among_the_beats_that_a_gateway_sent_weeks_late(tmp_path):
    rr_ms = calm(120).round()
    path, time_s = write_recording(tmp_path / "data", "ann", datetime(2026, 3, 20, 9), rr_ms), rr_ms.sum() / 1000
    arrival = datetime(2026, 3, 20, 9, 2).astimezone().isoformat(timespec="milliseconds")
    for start in (datetime(2026, 3, 2, 9), datetime(2026, 3, 20, 10)):
        append(path, f"{time_s:.3f},,,{arrival},clock,{start.astimezone().isoformat(timespec='milliseconds')},,")
        for each_ms in calm(120, start.day).round():
            time_s += each_ms / 1000
            append(path, f"{time_s:.3f},{each_ms},,,,,,")
    assert [may_hold(path, date(2026, 3, day)) for day in (2, 10, 20)] == [True, False, True]
    assert analysed("2026-03-02")[0]["time"].startswith("2026-03-02T09:00")


def test_the_end_of_a_recording_is_found_when_its_last_row_is_a_marker(tmp_path):
    old, new = (write_recording(tmp_path, "ann", datetime(2026, 3, day, 9), calm(60)) for day in (2, 20))
    append(new, f'"60.000","","","{datetime(2026, 3, 20, 9, 1).astimezone().isoformat()}","marker","tea","",""')
    assert (Recordings(tmp_path).latest("ann"), may_hold(new, date(2026, 6, 1))) == (new, False)
    append(old, f'"60.000","","","{datetime(2026, 4, 1, 9, 1).astimezone().isoformat()}","marker","tea","",""')
    assert Recordings(tmp_path).latest("ann") == old
