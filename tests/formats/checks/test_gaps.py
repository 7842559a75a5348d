"""Beat time keeps to a file's own stamps."""

import numpy as np
import pytest

from monitor import read_intervals
from monitor.formats.checks.gaps import find_gaps
from tests.support import calm

RR_S = np.resize(calm(600), 20_000).round() / 1000
ENDS_S = 0.4 + np.cumsum(RR_S)


def worst_error_s(stamps_s, rr_s, gap_s):
    beat_time_s = np.cumsum(rr_s + gap_s)
    return np.abs(beat_time_s - beat_time_s[0] - stamps_s + stamps_s[0]).max()


@pytest.mark.parametrize(("lost_s", "every_s"), [(8, 33), (2, 7), (1, 60), (100, 1000)])
@pytest.mark.parametrize("stamp", [np.floor, np.asarray])
@pytest.mark.parametrize("arrivals", [True, False])
def test_no_error_adds_up_from_gap_to_gap(lost_s, every_s, stamp, arrivals):
    kept = ENDS_S % every_s < every_s - lost_s
    kept[-30:] = False
    stamps_s, rr_s = stamp(ENDS_S[kept]), RR_S[kept]
    gap_s = find_gaps(stamps_s, rr_s, arrivals=arrivals)
    assert worst_error_s(stamps_s[:-10], rr_s[:-10], gap_s[:-10]) <= 2
    assert np.count_nonzero(gap_s) <= np.count_nonzero(np.diff(np.flatnonzero(kept)) > 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("batch_s", [0.001, 1, 2, 5, 60])
@pytest.mark.parametrize("jitter_s", [0, 0.3, 1])
def test_rounding_and_jitter_are_no_gaps(seed, batch_s, jitter_s):
    delay_s = np.random.default_rng(seed).exponential(jitter_s, 3000)
    stamps_s = np.ceil((ENDS_S[seed : 3000 + seed] + delay_s) / batch_s) * batch_s
    assert not find_gaps(stamps_s, RR_S[seed : 3000 + seed], arrivals=True).any()


def test_intervals_that_were_rounded_down_cost_few_gaps():
    gap_s = find_gaps(ENDS_S, RR_S - 0.0005, arrivals=False)
    assert worst_error_s(ENDS_S, RR_S - 0.0005, gap_s) <= 2
    assert np.count_nonzero(gap_s) <= 6


def test_a_gap_after_the_clock_was_set_back_keeps_its_length():
    beats = np.arange(len(RR_S))
    gap_s = find_gaps(np.floor(ENDS_S - 3600 * (beats >= 5000) + 40 * (beats >= 9000)), RR_S, arrivals=True)
    assert (gap_s.nonzero()[0].tolist(), gap_s.sum()) == ([9000], pytest.approx(40, abs=1.5))


@pytest.mark.parametrize("person", ["u09", "u11"])
def test_a_real_day_with_thousands_of_gaps(shared, person):
    path = shared / f"data/mmash/{person}.csv.gz"
    stamps_s, intervals = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0), read_intervals(path)
    assert worst_error_s(stamps_s, intervals.rr_ms / 1000, intervals.gap_s) <= 2
    assert not ((intervals.gap_s > 0) & (intervals.gap_s < 3)).any()
