"""What happened in a recording, in plain words."""

from collections.abc import Iterator
from datetime import timedelta

from monitor.core.text import clock_face, counted
from monitor.study.results import Result

_BASELINES = {
    "personal": "the wearer's own rest",
    "learned": "a baseline learned from the wearer's calm minutes",
    "population": "the rest of other people, which is only a rough guide; give --baseline for a better one",
}
_UNSCORED = {
    "warming_up": "warming up",
    "poor_signal": "poor signal",
    "activity": "physical activity",
    "no_rr": "no true intervals",
}


def in_words(seconds: float) -> str:
    """Format a duration as "45 s", "12 min" or "2 h 5 min"."""
    minutes = round(seconds / 60)
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"


def story_of(result: Result) -> Iterator[str]:
    """Yield paragraphs on the recording's length, levels, peaks and baseline, or on why it has no score."""
    whole = result.stretches[0]
    record, readings = result.record(whole), whole.hindsight.readings
    totals, start = whole.hindsight.totals(), result.intervals.start

    def when(elapsed_s: float) -> str:
        return clock_face(elapsed_s) + (
            f" ({start + timedelta(seconds=elapsed_s):%H:%M} by the clock)" if start else ""
        )

    if result.intervals.simulated:
        yield "These beats are simulated. No person was recorded."
    began = f", from {start + timedelta(seconds=record['from_s']):%Y-%m-%d %H:%M}" if start else ""
    rate = f", at a mean of {record['hr_bpm']:.0f} a minute" if record["hr_bpm"] else ""
    corrected = f"{record['corrected_pct'] or 0:.1f} % of them were corrected or set aside."
    yield f"{counted(len(readings), 'beat')} over {in_words(record['duration_s'])}{began}{rate}. {corrected}"
    unscored = ", ".join(
        f"{in_words(seconds)} of {_UNSCORED.get(status, f'being {status}')}"
        for status, seconds in totals.unscored_s.items()
    )
    if record["score"] is None:
        yield f"There is no score, which needs 55 s of true, clean beats: the recording is {unscored}."
        return
    scored_s = sum(totals.level_s.values())
    levels = ", ".join(
        f"{level} for {in_words(seconds)} ({100 * seconds / scored_s:.0f}\u00a0%)"
        for level, seconds in totals.level_s.items()
        if seconds
    )
    yield f"Stress was {levels}. The mean score was {record['score']:.0f}, with {counted(totals.alerts, 'alert')}."
    for peak in whole.hindsight.peaks():
        after = (
            "had not come back to low by the end"
            if peak.recovery_s is None
            else f"was low again {in_words(peak.recovery_s)} later"
        )
        yield f"The score peaked at {peak.score:.0f} at {when(peak.elapsed_s)}, and {after}."
    yield f"It is measured against {_BASELINES[record['baseline']]}." + (
        f" There was no score during {unscored}." if unscored else ""
    )
