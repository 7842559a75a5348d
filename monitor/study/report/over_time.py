"""The figures that have time along the bottom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import LEVELS, Status
from monitor.core.text import clock_face
from monitor.session.spans import Readings, seconds_by_kind, seconds_of
from monitor.study.analysis.hindsight import stretches
from monitor.study.analysis.results import LONG_GAP_S, Result
from monitor.study.report.over_days import KIND_COLOURS, boxes_at
from monitor.study.report.page import BLUE, GREEN, GREY, ORANGE, PALE_BLUE, PALE_GREY, RED, legend_above, ticks_that_fit

MOST_POINTS = 4000
MOST_NUMBERED_MARKERS = 30
LONGEST_AS_A_LINE_S = 5400.0
MOST_STEPS = 300
_STEPS_S = (300, 600, 900, 1800, 3600)
_KINDS = (*((level.title(), KIND_COLOURS[level]) for level in LEVELS), ("Activity", PALE_BLUE), ("No score", PALE_GREY))
_TICKS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400, 604_800)


def _readings(result: Result) -> Readings:
    return result.stretches[0].readings


def _time_axis(axes: Axes, result: Result) -> None:
    """Label it by the time of day where that is known, with the ticks on round times."""
    time_s, clock = _readings(result)["elapsed_s"], result.timeline
    span_s = max(time_s[-1] - time_s[0], 1)
    step_s = next((step for step in _TICKS_S if span_s / step <= ticks_that_fit(axes)), span_s / 2)
    axes.set_xlim(time_s[0] - 1, time_s[-1] + 1)
    if clock:
        start = clock.at(time_s[0])
        since_midnight_s = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        axes.xaxis.set_major_locator(MultipleLocator(step_s, (time_s[0] - since_midnight_s) % step_s))
        spelling = "%H:%M:%S" if step_s < 60 else "%H:%M" if span_s < 86_400 else "%H:%M\n%d %b"
        half_s = 30 if step_s >= 60 else 0.5  # So that a clock set again by seconds stays round.
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{clock.at(seconds + half_s):{spelling}}"))
    else:
        axes.xaxis.set_major_locator(MultipleLocator(step_s))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock_face(max(seconds, 0))))
    axes.set_xlabel("Time of day" if clock else "Time from the start")
    legend_above(axes)


def _broken(readings: Readings, values: Floats) -> tuple[Floats, Floats]:
    """Values over time, with NaN in each gap, so that no line crosses one."""
    time_s = readings["elapsed_s"]
    gaps = np.flatnonzero(np.diff(time_s) - readings["rr_ms"][1:] / 1000 > 1) + 1
    return np.insert(time_s, gaps, time_s[gaps]), np.insert(values, gaps, np.nan)


def _shade(
    axes: Axes, readings: Readings, flags: NDArray[np.bool], heights: tuple[float, float], colour: str, label: str
) -> None:
    time_s = readings["elapsed_s"]
    if bars := [(time_s[first], time_s[last] - time_s[first]) for first, last in stretches(flags)]:
        axes.broken_barh(bars, heights, color=colour, linewidth=0, label=label, rasterized=len(bars) > 200)


def step_of(result: Result) -> float | None:
    """The seconds that each bar of a long recording stands for; None if it is short enough for a line."""
    if (span_s := float(np.ptp(_readings(result)["elapsed_s"]))) <= LONGEST_AS_A_LINE_S:
        return None
    return next((step for step in _STEPS_S if span_s / step <= MOST_STEPS), span_s / MOST_STEPS)


def _steps(axes: Axes, result: Result, step_s: float) -> None:
    """A bar of each step's mean score in the colour of its level, or a band if it mostly has no score."""
    readings, scores = _readings(result), result.stretches[0].scores
    numbers, places = np.unique(readings["elapsed_s"] // step_s, return_inverse=True)
    seconds, scored, sums_s = seconds_of(readings), ~np.isnan(scores), seconds_by_kind(readings, places, len(numbers))
    at_levels_s, without_s = sums_s[:, : len(LEVELS)], sums_s[:, len(LEVELS) :]
    has_score = at_levels_s.sum(axis=1) >= without_s.sum(axis=1)
    totals = np.bincount(places[scored], (scores * seconds)[scored], len(numbers))
    heights = np.where(has_score, totals / at_levels_s.sum(axis=1).clip(min=1e-9), 100)
    levels = np.digitize(heights, [result.alerts.moderate_from, result.alerts.high_from])
    main = np.where(has_score, levels, len(LEVELS) + without_s.argmax(axis=1))
    for kind, (label, colour) in enumerate(_KINDS):
        if (own := main == kind).any():
            boxes = boxes_at((numbers[own] + 0.5) * step_s, step_s / 2, 0 * heights[own], heights[own])
            axes.add_collection(PolyCollection(boxes, color=colour, linewidth=0.2, label=label))


def score_over_time(axes: Axes, result: Result) -> None:
    """Plot the score, with the level thresholds, alerts, unscored stretches, gaps and numbered notes."""
    readings, scores = _readings(result), result.stretches[0].scores
    if step_s := step_of(result):
        _steps(axes, result, step_s)
    else:
        is_active = readings["status"] == Status.ACTIVITY
        _shade(axes, readings, np.isnan(scores) & ~is_active, (0, 100), PALE_GREY, "No score")
        _shade(axes, readings, is_active, (0, 100), PALE_BLUE, "Activity")
        axes.plot(*_broken(readings, readings["score_fast"]), color="#8fb8dd", linewidth=1, label="As shown live")
        axes.plot(*_broken(readings, scores), color=BLUE, linewidth=1.6, label="Score")
    _shade(axes, readings, readings["alert"], (102, 4), "#6d1a14", "Alert")
    if gaps := [(from_s, to_s - from_s) for from_s, to_s in result.gaps_s(step_s or LONG_GAP_S)]:
        axes.broken_barh(
            gaps, (0, 100), facecolor="none", edgecolor="#b4b9c1", linewidth=0, hatch="///", label="No beats"
        )
    thresholds = [result.alerts.moderate_from, result.alerts.high_from]
    for threshold in thresholds:
        axes.axhline(threshold, color=GREY, linewidth=0.6, linestyle=":")
    for number, (elapsed_s, _) in enumerate(result.notes[:200], 1):
        axes.axvline(elapsed_s, color=ORANGE, linewidth=0.9)
        if number <= MOST_NUMBERED_MARKERS:
            axes.annotate(
                str(number),
                (elapsed_s, 92 - 8 * (number % 2)),
                (3, 0),
                textcoords="offset points",
                color="#a85d12",
                weight="bold",
                bbox={"facecolor": "white", "linewidth": 0, "pad": 0.8, "alpha": 0.85},
            )
    axes.set(ylim=(-2, 107), yticks=[0, *thresholds, 100], ylabel="Score")
    _time_axis(axes, result)


def tachogram(axes: Axes, result: Result) -> None:
    """Plot the intervals as received, with the corrected ones as crosses that are clipped to the scale."""
    readings = _readings(result)
    dense, corrected = len(readings) > MOST_POINTS, readings[readings["corrected"]]
    kept = readings[~readings["corrected"]] if len(corrected) < len(readings) else readings
    low_ms, high_ms = np.quantile(kept["rr_ms"], [0.001, 0.999]) * [0.85, 1.15]
    axes.plot(*_broken(kept, kept["rr_ms"]), linewidth=0.3 if dense else 0.8, label="Intervals", rasterized=dense)
    if len(corrected):
        at_ms = corrected["rr_ms"].clip(low_ms, high_ms)
        axes.plot(
            corrected["elapsed_s"],
            at_ms,
            "x",
            color=RED,
            markersize=4,
            label="Corrected",
            rasterized=len(corrected) > 500,
        )
    axes.set_ylabel("RR (ms)")
    _time_axis(axes, result)


def has_movement(result: Result) -> bool:
    """Whether there is anything for `movement` to plot."""
    return bool(np.isfinite(_readings(result)["movement"]).any() or (_readings(result)["walking"] == 1).any())


def movement(axes: Axes, result: Result) -> None:
    """Plot the intensity of movement, over the times of walking."""
    readings = _readings(result)
    dense, known = len(readings) > MOST_POINTS, readings["movement"][np.isfinite(readings["movement"])]
    top = 1.05 * known.max() if known.any() else 1.0
    _shade(axes, readings, readings["walking"] == 1, (0, top), "#d3ebdd", "Walking")
    if len(known):
        line = _broken(readings, readings["movement"])
        axes.plot(*line, color=GREEN, linewidth=0.4 if dense else 1, label="Movement", rasterized=dense)
    axes.set(ylim=(0, top), ylabel="Movement", **({} if len(known) else {"yticks": []}))
    _time_axis(axes, result)
