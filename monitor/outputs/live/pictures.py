"""Takes the picture of a wearer."""

from collections import deque

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, QUANTITIES, Status
from monitor.core.text import counted_time, printable
from monitor.engine.indices.bands import BANDS_HZ, FREQUENCIES_HZ, LF_START
from monitor.engine.indices.gini import lorenz_curve
from monitor.engine.stream.stream import MINUTE_S
from monitor.engine.window.ring import pairs_ms
from monitor.outputs.live import words
from monitor.outputs.live.last_hour import LastHour
from monitor.session.wearer import Wearer
from monitor.views.charts import Flag, Stretch, timeline_of
from monitor.views.live import HISTORY_STEP_S, Entry, Index, Picture, Plots, Trends

MOST_PAIRS, MOST_TREND_POINTS, SPECTRUM_POINTS = 600, 90, 256


def entry_of(wearer: Wearer) -> Entry:
    """Return a wearer's line of the overview."""
    reading = wearer.latest
    score, hr_bpm = QUANTITIES["score"].show(reading.score_fast), QUANTITIES["hr_bpm"].show(reading.hr_fast_bpm)
    return Entry(wearer.name, score, reading.level_fast, words.verdict(wearer), hr_bpm, reading.alert)


def picture_of(wearer: Wearer, last_hour: LastHour, *, is_recorded: bool) -> Picture:
    """Return all that changes with each beat."""
    reading, entry, today = wearer.latest, entry_of(wearer), wearer.account.today()
    log_odds = {} if reading.score is None else wearer.monitor.explain_minute()
    rest = wearer.monitor.baseline.indices
    awaited = "the engine" if wearer.waits_for_engine else "a beat"
    cleanness = f"{reading.beats} beats · {reading.corrected_pct or 0:.1f}% corrected"
    return Picture(
        reading=reading,
        score=entry.score,
        hr_bpm=entry.hr_bpm,
        rise_pct="–" if reading.rise_pct is None else f"{round(reading.rise_pct):+d}",
        breaths_per_min=QUANTITIES["breaths_fast_per_min"].show(reading.breaths_fast_per_min),
        verdict=entry.verdict,
        direction=words.direction(last_hour.series("score_fast"), reading.score_fast),
        why=words.why(wearer, log_odds),
        motion=words.motion(wearer),
        label=printable(wearer.label),
        source=printable(wearer.source),
        window=cleanness if reading.rr_ms else f"waits for {awaited}",
        window_s=wearer.settings.engine.window_s,
        is_paused=wearer.held == Status.PAUSED,
        is_recorded=is_recorded,
        worn=counted_time(today.worn_s),
        high=counted_time(today.high_s),
        today=today,
        drivers=[
            (QUANTITIES[name].label, log_odds[name]) for name in sorted(log_odds, key=lambda x: -abs(log_odds[x]))
        ],
        indices=[
            Index(name, each.label, each.unit, each.show(getattr(reading, name)), each.show(rest.get(name)))
            for name, each in QUANTITIES.items()
            if each.family
        ],
        plots=_plots_of(wearer),
    )


def trends_of(wearer: Wearer, last_hour: LastHour, markers: deque[Flag]) -> Trends:
    """Return the wearer's last hour and their day."""
    today = timeline_of(
        wearer.account.steps(), wearer.settings.alerts, has_clock=bool(wearer.timeline) or wearer.account.is_live
    )
    today.episodes = [Stretch(each.start_s, each.end_s) for each in wearer.account.episodes()]
    today.markers = list(markers)
    return Trends(
        _known(last_hour.series("score_fast"), 1),
        _known(last_hour.series("hr_fast_bpm"), 1),
        HISTORY_STEP_S,
        {name: _known(_thinned(last_hour.series(name)), QUANTITIES[name].decimals + 1) for name in INDICES},
        today,
    )


def _plots_of(wearer: Wearer) -> Plots:
    beats = wearer.monitor.window_beats()
    ago_s, (earlier_ms, later_ms) = wearer.received_s - beats["end_ms"] / 1000, pairs_ms(beats)
    is_recent = (ago_s < MINUTE_S) & (beats["run"] > 0)
    amplitudes = np.sqrt(wearer.monitor.spectrum())
    spectrum = amplitudes.reshape(SPECTRUM_POINTS, -1).max(axis=1) / (amplitudes[LF_START:].max() or 1)
    return Plots(
        ago_s=ago_s[is_recent].round(2).tolist(),
        rr_ms=beats["rr_ms"][is_recent].round(1).tolist(),
        earlier_ms=earlier_ms[-MOST_PAIRS:].round().tolist(),
        later_ms=later_ms[-MOST_PAIRS:].round().tolist(),
        lorenz=np.column_stack(lorenz_curve(np.abs(later_ms - earlier_ms))).round(3).tolist(),
        spectrum=[] if wearer.latest.lf_ms2 is None else np.nan_to_num(spectrum).clip(max=1).round(2).tolist(),
        highest_hz=float(FREQUENCIES_HZ[-1]),
        bands_hz=BANDS_HZ,
    )


def _thinned(values: Floats) -> Floats:
    places = np.linspace(0, len(values) - 1, min(len(values), MOST_TREND_POINTS))
    return np.asarray(values[places.round().astype(int)])


def _known(values: Floats, decimals: int) -> list[float | None]:
    return [each if each == each else None for each in values.round(decimals).tolist()]
