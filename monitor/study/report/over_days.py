"""The figures that have days or the hours of a day along the bottom."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from monitor.core.intervals import Floats
from monitor.session.spans import KINDS
from monitor.study.history.patterns import Hours
from monitor.study.history.periods import Period
from monitor.study.report.page import BLUE, GREY, PALE_BLUE, PALE_GREY, RED, legend_above, ticks_that_fit

MOST_DAYS_MAPPED = 366
FEWEST_DAYS_SHOWN = 7
MOST_DRAWN_SINGLY = 120
KIND_COLOURS = dict(zip(KINDS, ("#8fc4a5", "#f0c05a", RED, BLUE, "#c9cdd3"), strict=True))
_STEPS_DAYS = (1, 2, 3, 7, 14, 28, 56, 91, 182, 364, 728, 1820)


def _day_axis(axes: Axes, first: date, last: date) -> None:
    """A day stands at its ordinal. Ticks a week or more apart fall on Mondays."""
    first = min(first, last - timedelta(days=FEWEST_DAYS_SHOWN - 1))
    span = (last - first).days + 1
    step = next((each for each in _STEPS_DAYS if span / each <= ticks_that_fit(axes)), span // 4)
    ticks = range(first.toordinal() + (-first.weekday() % 7 if step >= 7 else 0), last.toordinal() + 1, step)
    days = map(date.fromordinal, ticks)
    axes.set_xticks(
        ticks, [f"{day.day} {day:%b}\n{day:%Y}" if span > 180 else f"{day:%a}\n{day.day} {day:%b}" for day in days]
    )
    axes.set_xlim(first.toordinal() - 0.5, last.toordinal() + 0.5)


def score_map(axes: Axes, hours: Hours) -> None:
    """Colour each hour of each day by its mean score."""
    last = hours.days[-1]
    first = next(day for day in hours.days if (last - day).days < MOST_DAYS_MAPPED)
    shown = [place for place, day in enumerate(hours.days) if day >= first]
    scores, worn = np.full((2, 24, (last - first).days + 1), np.nan)
    columns = [(hours.days[place] - first).days for place in shown]
    scores[:, columns], worn[:, columns] = hours.scores[shown].T, np.where(hours.worn_s[shown] > 0, 1, np.nan).T
    extent = first.toordinal() - 0.5, last.toordinal() + 0.5, 24, 0
    axes.imshow(worn, ListedColormap([PALE_GREY]), extent=extent, aspect="auto", interpolation="nearest")
    image = axes.imshow(scores, "YlOrRd", vmin=-10, vmax=100, extent=extent, aspect="auto", interpolation="nearest")
    axes.figure.colorbar(image, ax=axes, label="Score", pad=0.015, boundaries=range(101), ticks=range(0, 101, 20))
    worn_hours = np.flatnonzero(hours.worn_s[shown].any(axis=0))
    from_hour, to_hour = worn_hours[0] // 3 * 3, worn_hours[-1] // 3 * 3 + 3
    ticks = range(from_hour, to_hour + 1, 3 if to_hour - from_hour > 9 else 1)
    axes.set_yticks(ticks, [f"{hour:02}:00" for hour in ticks])
    axes.set_ylim(to_hour, from_hour)
    _day_axis(axes, first, last)


def typical_day(axes: Axes, quartiles: Floats) -> None:
    """Plot each hour's median over the days, in the band that holds the middle half of them."""
    known = np.flatnonzero(np.isfinite(quartiles[1]))
    axes.bar(
        known + 0.5,
        (quartiles[2] - quartiles[0])[known],
        1,
        quartiles[0, known],
        color=PALE_BLUE,
        label="Half of the days",
    )
    axes.plot(np.arange(24) + 0.5, quartiles[1], "o-", color=BLUE, markersize=4, label="Median")
    step = next(each for each in (1, 2, 3, 6, 12) if (known[-1] + 1 - known[0]) / each <= ticks_that_fit(axes))
    axes.set_xticks(range(0, 25, step), [f"{hour:02}:00" for hour in range(0, 25, step)])
    axes.set(xlim=(known[0], known[-1] + 1), ylim=(0, 100), ylabel="Score")
    legend_above(axes)


def resting_trend(axes: Axes, days: Sequence[Period], name: str, label: str) -> None:
    """Plot each day's resting value in its normal range, with those outside it in red."""
    x = np.array([each.first_day.toordinal() for each in days])
    values, normal_from, normal_to = np.array([each.rest[name] for each in days]).T
    dense, banded = len(days) > MOST_DRAWN_SINGLY, np.isfinite(normal_from)
    if banded.any():
        boxes = boxes_at(x[banded], 0.5, normal_from[banded], normal_to[banded])
        band = PolyCollection(boxes, color=PALE_BLUE, linewidth=0.3, label="Normal range", rasterized=dense)
        axes.add_collection(band)
    outside = np.array([each.rest[name].verdict in ("below", "above") for each in days])
    by_night = np.array([each.rested_by == "night" for each in days])
    for chosen, marker, colour, words in (
        (~outside & ~by_night, "o", BLUE, "A day"),
        (~outside & by_night, "s", GREY, "A night"),
        (outside, "D", RED, "Outside it"),
    ):
        if np.isfinite(values[chosen]).any():
            axes.plot(
                x[chosen],
                values[chosen],
                marker,
                color=colour,
                markersize=2 if dense else 4,
                label=words,
                rasterized=dense,
            )
    axes.set_ylabel(label)
    axes.margins(y=0.15)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    _day_axis(axes, days[0].first_day, days[-1].first_day)
    legend_above(axes)


def time_worn(axes: Axes, days: Sequence[Period]) -> None:
    """Stack each day's hours by kind, with the high ones at the bottom where they can be compared."""
    first, last = days[0].first_day, days[-1].first_day
    x = np.array([each.first_day.toordinal() for each in days])
    dense, below = len(days) > MOST_DRAWN_SINGLY, np.zeros(len(days))
    half = 0.5 if dense else 0.42
    for kind in ("high", "moderate", "low", "activity", "unscored"):
        above = below + [each.totals.seconds[kind] / 3600 for each in days]
        bars = boxes_at(x, half, below, above)
        axes.add_collection(
            PolyCollection(bars, color=KIND_COLOURS[kind], linewidth=0, label=kind.title(), rasterized=dense)
        )
        below = above
    axes.set(ylabel="Hours", ylim=(0, 1.05 * below.max()))
    _day_axis(axes, first, last)
    legend_above(axes)


def boxes_at(x: Floats, half_width: float, low: Floats, high: Floats) -> list[Floats]:
    """The corners of a bar at each x. As one collection they are drawn many times faster than by `bar`."""
    left, right = x - half_width, x + half_width
    return list(np.transpose([(left, low), (right, low), (right, high), (left, high)], (2, 0, 1)))
