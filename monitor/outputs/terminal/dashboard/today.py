"""Today's timeline, in a few rows."""

import numpy as np

from monitor.core.text import clock_face, counted, hours_and_minutes
from monitor.outputs.terminal.dashboard.view import LEVEL_STYLES, Line, View, span
from monitor.views.charts import Step, Timeline

_BLOCKS = " ▁▂▃▄▅▆▇█"
_WITHOUT_SCORE = {"activity": ("▒", "blue"), "unscored": ("·", "dim")}
_TICKS_S = (300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
CELLS_A_TICK = 10


def totals(view: View, width: int) -> Line:
    """Give today's counts and, if there is room, how to open the page."""
    today = view.picture.today
    worn, high = hours_and_minutes(today.worn_s), hours_and_minutes(today.high_s)
    counts = f" Today worn {worn} h · high {high} h · {counted(today.episodes, 'episode')}"
    hints = (f" opens {view.page} ", " opens the page ") if view.page else ()
    if hint := next((each for each in hints if len(counts) + len(each) + 2 < width), None):
        return [span(counts.ljust(width - len(hint) - 1)), span("o", "bold"), span(hint, "dim")]
    return [span(counts)]


def timeline(today: Timeline, width: int, rows: int) -> list[Line]:
    """Draw the steps as bars of so many rows, over an axis on which a triangle marks each episode."""
    edges_s = np.linspace(today.from_s, today.to_s, width - 1)
    firsts = np.searchsorted([each.to_s for each in today.steps], edges_s[:-1], "right")
    ends = np.searchsorted([each.from_s for each in today.steps], edges_s[1:])
    # Where several steps share a cell the tensest is shown, so that a short episode cannot vanish.
    cells = [max(today.steps[first:end], key=_height, default=None) for first, end in zip(firsts, ends, strict=True)]
    bars = [[span(" "), *(span(*_cell(each, row, rows)) for each in cells)] for row in reversed(range(rows))]
    return [*bars, [span(" "), *_axis(today, len(cells))]]


def _height(step: Step) -> int:
    return -1 if step.score is None else step.score


def _cell(step: Step | None, row: int, rows: int) -> tuple[str, str]:
    if step is None or step.score is None:
        return _WITHOUT_SCORE.get(step.kind, _WITHOUT_SCORE["unscored"]) if step and row == 0 else (" ", "")
    eighths = max(round(step.score / 100 * 8 * rows), 1) - 8 * row
    return _BLOCKS[min(max(eighths, 0), 8)], LEVEL_STYLES[step.kind]


def _axis(today: Timeline, width: int) -> Line:
    cell_s, cells = (today.to_s - today.from_s) / width, ["─"] * width
    every_s = next((each for each in _TICKS_S if each >= CELLS_A_TICK * cell_s), _TICKS_S[-1])
    starts = {int((each.from_s - today.from_s) / cell_s) for each in today.episodes if each.to_s > today.from_s}
    starts = {min(max(each, 0), width - 1) for each in starts}
    for at_s in np.arange(
        today.from_s + -(today.from_s + today.offset_at(today.from_s)) % every_s, today.to_s, every_s
    ):
        minutes, place = int(at_s + today.offset_at(at_s)) // 60, round((at_s - today.from_s) / cell_s)
        label = "└" + (f"{minutes // 60 % 24:02}:{minutes % 60:02}" if today.zones else clock_face(at_s))
        if today.steps and place + len(label) <= width and starts.isdisjoint(range(place + 1, place + len(label))):
            cells[place : place + len(label)] = label
    return [span("▲", "bold red") if place in starts else span(each, "dim") for place, each in enumerate(cells)]
