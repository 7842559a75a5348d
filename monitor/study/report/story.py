"""What happened in a recording, in plain words."""

from collections.abc import Iterator

import numpy as np

from monitor.core.text import clock_face, counted, counted_time, in_words
from monitor.study.analysis.results import LONG_GAP_S, Result, status_in_words

NAMED_FROM_S = 300.0
MOST_GAPS_NAMED = 3
_BASELINES = {
    "personal": "the wearer's own rest",
    "learned": "a baseline learned from the wearer's calm minutes",
    "population": "the rest of other people, which is only a rough guide; give --baseline for a better one",
}


def when(result: Result, elapsed_s: float) -> str:
    """The time of day where it is known, and else the time from the start."""
    if not result.timeline:
        return clock_face(elapsed_s)
    is_long = result.intervals.time_s[-1] > 86_400
    return f"{result.timeline.at(elapsed_s):{'%d %b, %H:%M' if is_long else '%H:%M'}}"


def extent_of(result: Result) -> Iterator[str]:
    """Yield paragraphs on the recording's length, its corrected beats and its gaps."""
    whole = result.stretches[0]
    record, readings = result.record(whole), whole.readings
    if result.intervals.simulated:
        yield "These beats are simulated."
    began = f", from {result.timeline.at(record['from_s']):%Y-%m-%d %H:%M}" if result.timeline else ""
    rate = f", at a mean of {record['hr_bpm']:.0f} a minute" if record["hr_bpm"] else ""
    corrected = f"{record['corrected_pct'] or 0:.1f} % of them were corrected or set aside."
    yield f"{counted(len(readings), 'beat')} over {in_words(record['duration_s'])}{began}{rate}. {corrected}"
    yield from _gaps(result)


def story_of(result: Result) -> Iterator[str]:
    """Yield those paragraphs, and then others on its levels, peak and baseline, or on why it has no score."""
    yield from extent_of(result)
    whole = result.stretches[0]
    record, readings, totals = result.record(whole), whole.readings, whole.account.totals()
    unscored = ", ".join(
        f"{counted_time(seconds)} of {status_in_words(status)}"
        for status, seconds in whole.account.unscored_s().items()
    )
    if record["score"] is None:
        why = f": the recording is {unscored}" if unscored else ""
        yield f"There is no score, which needs 55 s of true, clean beats{why}."
        return
    levels = ", ".join(
        f"{level} for {counted_time(seconds)} ({100 * seconds / totals.scored_s:.0f}\u00a0%)"
        for level, seconds in totals.level_s.items()
        if seconds
    )
    yield f"Stress was {levels}. The mean score was {record['score']:.0f}, with {counted(totals.episodes, 'episode')}."
    scores = readings["score_fast"]  # As the timeline draws it.
    top = int(np.nanargmax(scores))
    peak = f"The score peaked at {scores[top]:.0f} at {when(result, readings['elapsed_s'][top])}."
    without = f" There was no score during {unscored}." if unscored else ""
    yield f"{peak} It is measured against {_BASELINES[record['baseline']]}.{without}"


def _gaps(result: Result) -> Iterator[str]:
    if (total_s := sum(to_s - from_s for from_s, to_s in result.gaps_s())) < LONG_GAP_S:
        return
    longest = sorted(sorted(result.gaps_s(NAMED_FROM_S), key=lambda each: each[0] - each[1])[:MOST_GAPS_NAMED])
    named = " and ".join(f"from {when(result, from_s)} to {when(result, to_s)}" for from_s, to_s in longest)
    where = f"above all {named}" if named else "in short gaps"
    yield f"There were no beats for {in_words(total_s)} of that time, {where}."
