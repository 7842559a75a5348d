"""Lays the panels out for the terminal's size."""

from monitor.core.reading import QUANTITIES
from monitor.core.text import clock_face, counted, hours_and_minutes, printable
from monitor.outputs.terminal.dashboard import numbers, plots
from monitor.outputs.terminal.dashboard.verdict import motion, verdict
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
from monitor.session.wearer import Wearer

LEAST_WIDTH, LEAST_BODY_HEIGHT = 76, 16
ROOMY_WIDTH, ROOMY_BODY_HEIGHT = 120, 32
OVERVIEW_ENTRY_WIDTH = 38
PACER_HINT = "Press r for the breathing pacer."
KEYS = {
    "b": ("baseline", "Set the baseline from the last minutes. Do it after sitting quietly."),
    "u": ("undo", "Go back to the baseline before this one."),
    "m": ("marker", "Add a marker: type its text, then Enter. Escape cancels."),
    "p": ("pause", "Pause or resume the score. Beats are still recorded."),
    "r": ("pacer", "Show or hide the breathing pacer. + and - change its rate."),
    "w": ("wearer", "Show the next wearer. Tab does too."),
    "?": ("help", "Show or hide this help."),
    "q": ("quit", "Quit."),
}


def frame(view: View, width: int, height: int) -> list[Line]:
    """Draw the whole screen as at most `height` lines of `width` cells, with fewer panels on a small terminal."""
    top = [_header(view), *_overview(view, width, max(height // 12, 1))]
    bottom = _footer(view)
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
    upper, side = (max(height // 3, 12), max(width // 4, 38)) if roomy else (8, 26)
    middle = width - 2 * side
    trends = boxed(plots.trend, view, middle, upper - upper // 2 + 1 if roomy else upper)
    if roomy:
        trends += boxed(plots.heart_rate, view, middle, upper - len(trends))
    lines = beside(boxed(numbers.score, view, side, upper), trends, boxed(numbers.drivers, view, side, upper))

    lower = height - upper
    if view.pacer_per_min:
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
        return [_entry(view.wearer, "")]
    upper = min(height, 8)
    rest = boxed(numbers.indices, view, width, height - upper) if height - upper >= 4 else []
    return [*boxed(numbers.score, view, width, upper), *rest]


def _help(view: View, width: int, height: int) -> Content:
    lines = [[span(f"  {key}  ", "bold"), span(text)] for key, (_, text) in KEYS.items()]
    note = [
        "  The score measures arousal against your usual day. It is not medical advice:",
        "  talking, caffeine and posture move it too.",
    ]
    return Content("Keys", [[], *lines, [], *styled(note)])


def _header(view: View) -> Line:
    wearer, reading = view.wearer, view.wearer.latest
    line = [
        span(f" {wearer.name}", "bold"),
        span(f"  ♥ {QUANTITIES['hr_bpm'].show(reading.hr_fast_bpm):>3} bpm", "red"),
    ]
    line.append(span(f"  {clock_face(reading.elapsed_s)}  "))
    for shown, text, style in (
        (reading.alert, " ALERT ", "bold reverse red"),
        (wearer.simulated, " SIMULATED ", "bold reverse cyan"),
        (motion(wearer), motion(wearer), "bold blue" if reading.walking else ""),
        (wearer.label, f"[{printable(wearer.label)}]", ""),
        (wearer.battery_pct is not None, f"battery {wearer.battery_pct}%", ""),
    ):
        line += [span(text, style), span(" ")] if shown else []
    return [*line, span(f" {printable(wearer.source)}", "dim")]


def _entry(wearer: Wearer, pointer: str) -> Line:
    reading = wearer.latest
    words = f"{QUANTITIES['score'].show(reading.score_fast):>3} {verdict(wearer)}{' ALERT' * reading.alert}"
    return [span(f"{pointer}{wearer.name[:14]:<14} ", "bold"), span(words, LEVEL_STYLES[reading.level_fast])]


def _overview(view: View, width: int, most_lines: int) -> list[Line]:
    """Every wearer, or the page of them that holds the one shown."""
    if len(view.everyone) < 2:
        return []
    across = max(width // OVERVIEW_ENTRY_WIDTH, 1)
    first = view.everyone.index(view.wearer) // (across * most_lines) * across * most_lines
    page = view.everyone[first : first + across * most_lines]
    entries = [fitted(_entry(each, " ▸ " if each is view.wearer else "   "), OVERVIEW_ENTRY_WIDTH) for each in page]
    return [[part for entry in entries[row : row + across] for part in entry] for row in range(0, len(page), across)]


def _footer(view: View) -> list[Line]:
    reading, length_s = view.wearer.latest, view.wearer.settings.engine.window_s
    filled = round(8 * reading.window_s / length_s)
    fullness = f"{'█' * filled}{'░' * (8 - filled)} {clock_face(reading.window_s)}/{clock_face(length_s)}"
    cleanness = f"{reading.beats} beats · {reading.corrected_pct or 0:.1f}% corrected"
    awaited = "the engine" if view.wearer.waits_for_engine else "a beat"
    state = f"{fullness} · {cleanness}" if reading.rr_ms else f"waits for {awaited}"
    window = f" Window {state} · {reading.baseline} baseline"
    if view.prompt is not None:
        last = [span(f" {printable(view.prompt)}▏", "bold")]
    elif view.message:
        last = [span(f" {printable(view.message)}", "bold yellow")]
    elif reading.alert and not view.pacer_per_min:
        last = [span(f" Alert. {PACER_HINT}", "bold red"), span("  ?", "bold"), span(" help", "dim")]
        last += span("  q", "bold"), span(" quit", "dim")
    else:
        hints = [(key, word) for key, (word, _) in KEYS.items() if key != "w" or len(view.everyone) > 1]
        last = [part for key, word in hints for part in (span(f" {key}", "bold"), span(f" {word} ", "dim"))]
    return [[span(window)], _today(view.wearer), [span(f" MQTT {printable(view.broker)}")], last]


def _today(wearer: Wearer) -> Line:
    today = wearer.account.today()
    worn, high = hours_and_minutes(today.worn_s), hours_and_minutes(today.high_s)
    return [span(f" Today worn {worn} h · high {high} h · {counted(today.episodes, 'episode')}")]
