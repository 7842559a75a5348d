"""The figures that have time along the bottom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.text import clock_face
from monitor.study.hindsight import stretches
from monitor.study.playback import Readings
from monitor.study.report.page import BLUE, GREY, ORANGE, RED
from monitor.study.results import Result

MOST_POINTS = 4000
MOST_NUMBERED_MARKERS = 30
_TICKS_S = (5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 43_200, 86_400, 604_800)


def _readings(result: Result) -> Readings:
    return result.stretches[0].hindsight.readings


def _time_axis(axes: Axes, time_s: Floats) -> None:
    span_s, ticks = max(time_s[-1] - time_s[0], 1), 1.1 * axes.figure.bbox.width / axes.figure.dpi
    axes.set_xlim(time_s[0] - 1, time_s[-1] + 1)
    axes.xaxis.set_major_locator(
        MultipleLocator(next((step for step in _TICKS_S if span_s / step <= ticks), span_s / 2))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock_face(max(seconds, 0))))
    axes.set_xlabel("Time from the start")
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1.02), ncols=5 if ticks > 6 else 3, borderaxespad=0, columnspacing=1.2
    )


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


def score_over_time(axes: Axes, result: Result) -> None:
    """Plot both scores, with the level thresholds, alerts, unscored stretches and numbered notes."""
    readings, scores = _readings(result), result.stretches[0].hindsight.scores
    dense = len(readings) > MOST_POINTS
    _shade(axes, readings, np.isnan(scores), (0, 100), "#e4e7eb", "No score")
    _shade(axes, readings, readings["alert"], (102, 4), RED, "Alert")
    axes.plot(
        *_broken(readings, readings["score"]), color="#a9cbe8", linewidth=1, label="As shown live", rasterized=dense
    )
    axes.plot(*_broken(readings, scores), color=BLUE, linewidth=0.5 if dense else 1.6, label="Score", rasterized=dense)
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
            )
    axes.set(ylim=(-2, 107), yticks=[0, *thresholds, 100], ylabel="Score")
    _time_axis(axes, readings["elapsed_s"])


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
    _time_axis(axes, readings["elapsed_s"])
