"""The table of episodes, which both reports show."""

from collections.abc import Iterable, Sequence

from monitor.core.text import in_words, printable
from monitor.session.episodes import Episode
from monitor.study.tables import Table

NEAR_BEFORE_S, NEAR_AFTER_S = 30 * 60.0, 10 * 60.0
MOST_MARKERS_NEAR = 4
NOTE = (
    "An episode is the time around an alert for which the score was high, but for short dips. Rise is the most that a "
    "minute's heart rate lay above the expected one."
)


def episode_table(title: str, episodes: Iterable[tuple[str, Episode]], markers: Sequence[tuple[float, str]]) -> Table:
    """Each episode comes with its start in words. The markers' times are on the same scale as its `start_s`."""
    rows = [
        (
            began,
            in_words(each.length_s),
            f"{each.peak:.0f}",
            f"{each.rise_pct:+.0f}\u00a0%",
            _markers_near(each, markers),
        )
        for began, each in episodes
    ]
    header = "Began", "Length", "Peak", "Rise", "Markers near it"
    if any(row[-1] for row in rows):
        return Table(title, header, rows, NOTE, wordy_from=len(header) - 1)
    return Table(title, header[:-1], [row[:-1] for row in rows], NOTE)


def _markers_near(episode: Episode, markers: Sequence[tuple[float, str]]) -> str:
    offsets = ((at_s - episode.start_s, text) for at_s, text in markers)
    near = [each for each in offsets if -NEAR_BEFORE_S <= each[0] <= episode.length_s + NEAR_AFTER_S]
    nearest = sorted(sorted(near, key=lambda each: abs(each[0]))[:MOST_MARKERS_NEAR])
    more = [f"and {len(near) - len(nearest)} more"] * (len(near) > len(nearest))
    return "; ".join([*(f"{printable(text)} ({_when(offset_s, episode)})" for offset_s, text in nearest), *more])


def _when(offset_s: float, episode: Episode) -> str:
    if abs(offset_s) < 60:
        return "at its start"
    if offset_s < 0:
        return f"{in_words(-offset_s)} before"
    return "during it" if offset_s <= episode.length_s else f"{in_words(offset_s - episode.length_s)} after"
