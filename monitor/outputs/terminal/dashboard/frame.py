"""Lays the panels out for the terminal's size."""

from monitor.core.reading import INDICES
from monitor.core.text import clock_face, printable
from monitor.outputs.terminal.dashboard import numbers, plots, today
from monitor.outputs.terminal.dashboard.view import (
    LEVEL_STYLES,
    Content,
    Line,
    View,
    beside,
    boxed,
    fitted,
    span,
    styled,
)
from monitor.views.live import Entry

LEAST_WIDTH, LEAST_BODY_HEIGHT = 76, 15
ROOMY_WIDTH, ROOMY_BODY_HEIGHT = 120, 28
TIMELINE_FROM_HEIGHTS = (24, 36)  # Each of these gives today's bars a row.
INDICES_HEIGHT = len(INDICES) + 3
OVERVIEW_ENTRY_WIDTH = 38
PACER_HINT = "Press r for the breathing pacer."
KEYS = {
    "b": ("baseline", "Set the baseline from the last minutes. Do it after sitting quietly."),
    "u": ("undo", "Go back to the baseline before this one."),
    "m": ("marker", "Add a marker: type its text, then Enter. Escape cancels."),
    "p": ("pause", "Pause or resume the score. Beats are still recorded."),
    "r": ("pacer", "Show or hide the breathing pacer. + and - change its rate."),
    "o": ("page", "Open the page in a browser."),
    "w": ("wearer", "Show the next wearer. Tab does too."),
    "?": ("help", "Show or hide this help."),
    "q": ("quit", "Quit."),
}


def frame(view: View, width: int, height: int) -> list[Line]:
    """Draw the whole screen as at most `height` lines of `width` cells, with fewer panels on a small terminal."""
    top = [_header(view), *_overview(view, width, max(height // 12, 1))]
    bottom = _footer(view, width, height)
    room = height - len(top) - len(bottom)
    if width < LEAST_WIDTH or room < LEAST_BODY_HEIGHT:
        body = _small_body(view, width, room)
    elif view.help:
        body = boxed(_help, view, width, room)
    else:
        body = _body(view, width, room)
    return [fitted(line, width) for line in [*top, *body, *bottom][:height]]


def _body(view: View, width: int, height: int) -> list[Line]:
    roomy = width >= ROOMY_WIDTH and height >= ROOMY_BODY_HEIGHT
    upper, side = (max(min(height // 3, height - INDICES_HEIGHT), 11), max(width // 4, 38)) if roomy else (8, 26)
    middle = width - 2 * side
    trends = boxed(plots.trend, view, middle, upper - upper // 2 + 1 if roomy else upper)
    if roomy:
        trends += boxed(plots.heart_rate, view, middle, upper - len(trends))
    lines = beside(boxed(numbers.score, view, side, upper), trends, boxed(numbers.drivers, view, side, upper))

    lower = height - upper
    if view.pacer.is_on:
        left = width // 3
        return lines + beside(boxed(plots.pacer, view, left, lower), boxed(plots.tachogram, view, width - left, lower))
    left = max(width * 9 // 20, 46)
    return lines + beside(boxed(numbers.indices, view, left, lower), _plots(view, width - left, lower, roomy))


def _plots(view: View, width: int, height: int, roomy: bool) -> list[Line]:
    square = height // 2 if roomy else height * 3 // 5
    lines = beside(
        boxed(plots.poincare, view, width // 2, square), boxed(plots.lorenz, view, width - width // 2, square)
    )
    if roomy:
        lines += boxed(plots.tachogram, view, width, (height - square) // 2)
    return lines + boxed(plots.spectrum, view, width, height - len(lines))


def _small_body(view: View, width: int, height: int) -> list[Line]:
    if width < 20 or height < 6:
        return [_entry(each, "") for each in view.everyone if each.name == view.picture.reading.wearer]
    upper = min(height, 8)
    rest = boxed(numbers.indices, view, width, height - upper) if height - upper >= 4 else []
    return [*boxed(numbers.score, view, width, upper), *rest]


def _help(view: View, width: int, height: int) -> Content:
    lines = [[span(f"  {key}  ", "bold"), span(text)] for key, (_, text) in KEYS.items()]
    note = [
        "  The score measures arousal against your usual day. It is not medical advice:",
        "  talking, caffeine and posture move it too.",
    ]
    return Content("Keys", [*lines, [], *styled(note)])


def _header(view: View) -> Line:
    picture, reading = view.picture, view.picture.reading
    line = [span(f" {reading.wearer}", "bold"), span(f"  ♥ {picture.hr_bpm:>3} bpm", "red")]
    line.append(span(f"  {clock_face(reading.elapsed_s)}  "))
    for shown, text, style in (
        (reading.alert, " ALERT ", "bold reverse red"),
        (reading.simulated, " SIMULATED ", "bold reverse cyan"),
        (picture.motion, picture.motion, "bold blue" if reading.walking else ""),
        (picture.label, f"[{picture.label}]", ""),
        (reading.battery_pct is not None, f"battery {reading.battery_pct}%", ""),
    ):
        line += [span(text, style), span(" ")] if shown else []
    return [*line, span(f" {picture.source}", "dim")]


def _entry(entry: Entry, pointer: str) -> Line:
    words = f"{entry.score:>3} {entry.verdict}{' ALERT' * entry.alert}"
    return [span(f"{pointer}{entry.name[:14]:<14} ", "bold"), span(words, LEVEL_STYLES[entry.level])]


def _overview(view: View, width: int, most_lines: int) -> list[Line]:
    """Every wearer, or the page of them that holds the one shown."""
    if len(view.everyone) < 2:
        return []
    across, shown = max(width // OVERVIEW_ENTRY_WIDTH, 1), view.picture.reading.wearer
    place = next((place for place, each in enumerate(view.everyone) if each.name == shown), 0)
    first = place // (across * most_lines) * across * most_lines
    page = view.everyone[first : first + across * most_lines]
    entries = [fitted(_entry(each, " ▸ " if each.name == shown else "   "), OVERVIEW_ENTRY_WIDTH) for each in page]
    return [[part for entry in entries[row : row + across] for part in entry] for row in range(0, len(page), across)]


def _footer(view: View, width: int, height: int) -> list[Line]:
    reading, length_s = view.picture.reading, view.picture.window_s
    filled = round(8 * reading.window_s / length_s)
    fullness = f"{'█' * filled}{'░' * (8 - filled)} {clock_face(reading.window_s)}/{clock_face(length_s)} · "
    window = f" Window {fullness * bool(reading.rr_ms)}{view.picture.window} · {reading.baseline} baseline"
    rows = sum(height >= each for each in TIMELINE_FROM_HEIGHTS) * (width >= LEAST_WIDTH)
    timeline = today.timeline(view.trends.today, width, rows) if rows else []
    if view.prompt is not None:
        last = [span(f" {printable(view.prompt)}▏", "bold")]
    elif view.message:
        last = [span(f" {printable(view.message)}", "bold yellow")]
    elif reading.alert and not view.pacer.is_on:
        last = [span(f" Alert. {PACER_HINT}", "bold red"), span("  ?", "bold"), span(" help", "dim")]
        last += span("  q", "bold"), span(" quit", "dim")
    else:
        left_out = "o" if len(view.everyone) > 1 else "ow"  # The line of today's counts tells of the page.
        hints = [(key, word) for key, (word, _) in KEYS.items() if key not in left_out]
        last = [part for key, word in hints for part in (span(f" {key}", "bold"), span(f" {word} ", "dim"))]
    return [today.totals(view, width), *timeline, [span(window)], [span(f" MQTT {view.broker}")], last]
