"""The rows of a list of episodes, which every view of the past shows."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from monitor.core.text import in_words, printable
from monitor.session.episodes import Episode
from monitor.storage.notes import Answer
from monitor.study.history.diary import Diary

NEAR_BEFORE_S, NEAR_AFTER_S = 30 * 60.0, 10 * 60.0
MOST_MARKERS_NEAR = 4
NOTE = (
    "An episode is the time around an alert for which the score was high, but for short dips. Rise is the most that a "
    "minute's heart rate lay above the expected one."
)


class EpisodeRow(NamedTuple):
    """An episode in words."""

    began: str
    length: str
    peak: str
    rise: str
    markers: str
    answer: Answer | None = None  # The wearer's, or a blank one to fill in. None if none can be given.
    day: date | None = None  # To link to.

    @property
    def felt(self) -> str:
        """Whether the wearer felt stress, if they have said."""
        return {True: "Felt stress", False: "No stress", None: ""}[self.answer.felt_stress] if self.answer else ""

    @property
    def words(self) -> str:
        """What else they have said."""
        return printable(self.answer.text) if self.answer else ""

    @property
    def is_answered(self) -> bool:
        """Whether they have said anything."""
        return bool(self.felt or self.words)


def row_of(episode: Episode, began: str, markers: Sequence[tuple[float, str]]) -> EpisodeRow:
    """The markers' times are on the same scale as the episode's `start_s`."""
    rise = f"{episode.rise_pct:+.0f}\u00a0%"
    return EpisodeRow(began, in_words(episode.length_s), f"{episode.peak:.0f}", rise, _markers_near(episode, markers))


def answerable_rows(diary: Diary, episodes: Sequence[tuple[str, Episode]]) -> list[EpisodeRow]:
    """Return the rows of a diary's episodes, each of which comes with its start in words."""
    markers = [(each.time.timestamp(), each.text) for each in diary.markers]
    return [
        row_of(each, began, markers)._replace(
            answer=diary.answer_to.get(each) or Answer(each.start, each.start + timedelta(seconds=each.length_s))
        )
        for began, each in episodes
    ]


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
