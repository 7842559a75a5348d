"""The panels that are drawn in braille."""

import math

import numpy as np

from monitor.core.intervals import Floats
from monitor.outputs.terminal.dashboard.drawing import Braille, scaled
from monitor.outputs.terminal.dashboard.view import Content, Line, View, series, span, styled
from monitor.views.live import HISTORY_STEP_S

SHORTEST_TREND_STEPS = 60
TACHOGRAM_S = 60.0
_DIAGONAL = np.linspace(0, 1, 9)


def _with_axis(canvas: Braille, low: float, high: float, style: str) -> list[Line]:
    lines = canvas.lines()
    labels = {len(lines) - 1: f"{low:.0f}", 0: f"{high:.0f}"}
    return [[span(f"{labels.get(row, ''):>4}", "dim"), span(line, style)] for row, line in enumerate(lines)]


def _over_time(values: Floats, low: float, high: float, width: int, height: int) -> tuple[Braille, str]:
    steps = max(len(values), SHORTEST_TREND_STEPS)
    canvas = Braille(width - 4, height)
    canvas.line(np.arange(steps - len(values), steps) / (steps - 1), scaled(values, low, high))
    return canvas, f"{steps * HISTORY_STEP_S / 60:.0f} min"


def trend(view: View, width: int, height: int) -> Content:
    """Plot the score over up to an hour, with a dotted line where the high level begins."""
    canvas, length = _over_time(series(view.trends.scores), 0, 100, width, height)
    canvas.points(np.linspace(0, 1, width // 3), view.trends.today.high_from / 100)
    score, window_min = view.picture.reading.score, view.picture.window_s / 60
    overall = "" if score is None else f" · {window_min:.2g} min: {score:.0f}"
    return Content(
        f"Trend{f', {length}' * (width > 40 or not overall)}{overall}", _with_axis(canvas, 0, 100, "magenta")
    )


def heart_rate(view: View, width: int, height: int) -> Content:
    """Plot the heart rate over up to an hour, scaled to its own range."""
    values = series(view.trends.hr_bpm)
    known = values[~np.isnan(values)]
    low, high = (math.floor(known.min()) - 2, math.ceil(known.max()) + 2) if len(known) else (60, 80)
    canvas, length = _over_time(values, low, high, width, height)
    return Content(f"Heart rate alone, {length}", _with_axis(canvas, low, high, "red"))


def tachogram(view: View, width: int, height: int) -> Content:
    """Plot the usable intervals of the last minute against beat time."""
    ago_s, rr_ms = series(view.picture.plots.ago_s), series(view.picture.plots.rr_ms)
    if len(rr_ms) == 0:
        return Content("Beat intervals", [])
    canvas = Braille(width - 4, height)
    canvas.line(1 - ago_s / TACHOGRAM_S, scaled(rr_ms, rr_ms.min(), rr_ms.max()))
    return Content(f"Beat intervals in ms, {TACHOGRAM_S:.0f} s", _with_axis(canvas, rr_ms.min(), rr_ms.max(), "cyan"))


def _square(width: int, height: int) -> Braille:
    canvas = Braille(min(width, 2 * height + 4), height)
    canvas.points(_DIAGONAL, _DIAGONAL)
    return canvas


def poincare(view: View, width: int, height: int) -> Content:
    """Plot each interval of the window against the one before it."""
    earlier_ms, later_ms = series(view.picture.plots.earlier_ms), series(view.picture.plots.later_ms)
    canvas, title = _square(width, height), "Poincaré"
    if len(earlier_ms):
        low, high = earlier_ms.min() - 10, earlier_ms.max() + 10
        canvas.points(scaled(earlier_ms, low, high), scaled(later_ms, low, high))
        title += f", {low:.0f}–{high:.0f} ms" if width > 26 else ""
    return Content(title, styled([line.center(width) for line in canvas.lines()], "cyan"))


def lorenz(view: View, width: int, height: int) -> Content:
    """Plot the Lorenz curve of the window's absolute successive differences."""
    canvas = _square(width, height)
    canvas.line(*np.array(view.picture.plots.lorenz).T)
    return Content("Lorenz, |ΔRR|", styled([line.center(width) for line in canvas.lines()], "yellow"))


def spectrum(view: View, width: int, height: int) -> Content:
    """Plot the window's amplitudes in the colours of their bands."""
    canvas, plots = Braille(width, height - 1), view.picture.plots
    if plots.spectrum:
        canvas.bars(np.maximum.reduceat(plots.spectrum, np.arange(2 * width) * len(plots.spectrum) // (2 * width)))
    axis: Line = []
    lines: list[Line] = [[] for _ in range(height - 1)]
    ends = [round(width * high_hz / plots.highest_hz) for _, high_hz in plots.bands_hz.values()]
    bands = zip([*plots.bands_hz, ""], [0, *ends], [*ends, width], ("blue", "yellow", "green", "dim"), strict=True)
    drawn = canvas.lines()
    for name, start, end, style in bands:
        axis.append(span(f"└{name.upper() if end - start > len(name) else ''}".ljust(end - start, "─"), style))
        for line, text in zip(lines, drawn, strict=False):
            line.append(span(text[start:end], style))
    return Content("Spectrum, 0–0.5 Hz", [*lines, axis])


def pacer(view: View, width: int, height: int) -> Content:
    """Draw a circle that swells for half of each breath."""
    rate = view.pacer.per_min
    phase = view.now_s * rate / 60 % 1
    radius = 0.08 + 0.42 * (1 - math.cos(2 * math.pi * phase)) / 2
    canvas = Braille(min(width, 2 * (height - 2)), height - 2)
    angles = np.linspace(0, 2 * math.pi, 24 * height)
    canvas.points(0.5 + radius * np.cos(angles), 0.5 + radius * np.sin(angles))
    words = "Breathe in" if phase < 0.5 else "Breathe out"
    lines = styled([line.center(width) for line in canvas.lines()], "green")
    return Content(
        f"Pacer, {rate:g}/min (+ −)",
        [*lines, [span(words.center(width), "bold")], [span(view.pacer.in_step.center(width))]],
    )
