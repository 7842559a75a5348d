"""The panels of numbers: the score, what drives it, and the indices."""

import textwrap

from monitor.core.reading import INDICES
from monitor.outputs.terminal.dashboard.drawing import large_digits, sparkline
from monitor.outputs.terminal.dashboard.view import LEVEL_STYLES, Content, Line, View, series, span, styled

FIRST_SHOWN = [
    "hr_bpm",
    "rmssd_ms",
    "gini_sequential",
    "gini_nonsequential",
    "porta_pct",
    "guzik_pct",
    "slope_pct",
    "dfa_alpha1",
    "theil_1",
    "breaths_per_min",
    "spectral_gini_lf",
    "sdnn_ms",
    "lf_ms2",
    "hf_ms2",
]
FULL_BAR_LOG_ODDS = 3.0


def score(view: View, width: int, height: int) -> Content:
    """Paint the last minute's score in large digits, with its level, its direction and the window's score."""
    picture = view.picture
    style = LEVEL_STYLES[picture.reading.level_fast]
    scale = max(min((width - 2) // 11, 2 * (height - 1) // 5, 3), 1)
    digits = large_digits(picture.score, scale)
    caption = f"{picture.verdict.upper()} {picture.direction}".strip()
    lines = [*styled([row.center(width) for row in digits], style), [span(caption.center(width), f"bold {style}")]]
    return Content("Stress score, 1 min", [*[[]] * ((height - len(lines)) // 2), *lines])


def drivers(view: View, width: int, height: int) -> Content:
    """Give the rise and what each index adds to the score's log-odds, or say why there is no score."""
    picture = view.picture
    if picture.reading.score is None:
        return Content("No score", styled([f" {line}" for line in textwrap.wrap(picture.why, width - 2)]))
    bar_width = width - 21
    lines: list[Line] = [[span(f" HR {picture.rise_pct} %", "bold"), span(" on expected")]]
    for label, log_odds in picture.drivers[: height - 1]:
        arrow, style = ("▲", "red") if log_odds > 0 else ("▼", "green")
        bar = "■" * round(min(abs(log_odds) / FULL_BAR_LOG_ODDS, 1) * bar_width)
        push = f"{arrow}{abs(log_odds):4.1f} {bar}" if abs(log_odds) >= 0.05 else "  0.0"
        lines.append([span(f" {label:<14}"), span(push, style if abs(log_odds) >= 0.05 else "dim")])
    return Content("Pushing the score", lines)


def indices(view: View, width: int, height: int) -> Content:
    """List as many indices as fit, each with its value over the window, its value at rest and a sparkline."""
    shown = list(dict.fromkeys([*FIRST_SHOWN, *INDICES]))[: height - 1]
    window = f"{view.picture.window_s / 60:.2g} min"
    lines = [[span(f" {'':<12}{window:>8}{'':5}{'rest':>6}  trend", "dim")]]
    lines += (
        [
            span(f" {each.label:<14}"),
            span(f"{each.value:>6}", "bold"),
            span(f" {each.unit:<4}{each.at_rest:>6}  ", "dim"),
            span(sparkline(series(view.trends.indices[each.name]), width - 35), "cyan"),
        ]
        for each in view.picture.indices
        if each.name in shown
    )
    return Content("Indices", lines)
