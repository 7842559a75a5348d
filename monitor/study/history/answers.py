"""What wearers have said of their episodes: which answer belongs to which, and what the answers add up to."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from monitor.session.episodes import Episode
from monitor.storage.notes import Answer

TOUCH_WITHIN_S = 60.0  # An episode may last no time, or move a little when it is scored again.


class Tally(NamedTuple):
    """The episodes of which the wearer said whether they felt stress, and those of which they said yes."""

    answered: int = 0
    confirmed: int = 0

    @classmethod
    def of(cls, answers: Iterable[Answer]) -> Self:
        """Count the answers. One that has only words counts for neither."""
        felt = [each.felt_stress for each in answers if each.felt_stress is not None]
        return cls(len(felt), sum(felt))

    def record(self) -> dict[str, int]:
        """The fields of `history --json`."""
        return {"episodes_answered": self.answered, "episodes_confirmed": self.confirmed}


class Cause(NamedTuple):
    """Words that the wearer has used of several episodes."""

    text: str
    episodes: int
    tally: Tally


def answers_by_episode(episodes: Sequence[Episode], answers: Sequence[Answer]) -> dict[Episode, Answer]:
    """Pair each answer with at most one episode, the longest overlaps first. Other settings may split or join them."""
    starts_s, ends_s = (np.array([getattr(each, name) for each in episodes]) for name in ("start_s", "end_s"))
    pairs = []
    for number, answer in enumerate(answers):
        overlaps_s = np.minimum(ends_s, answer.end.timestamp()) - np.maximum(starts_s, answer.start.timestamp())
        pairs += [(overlaps_s[place], place, number) for place in np.flatnonzero(overlaps_s > -TOUCH_WITHIN_S).tolist()]
    found, used = dict[Episode, Answer](), set[int]()
    for _, place, number in sorted(pairs, reverse=True):
        if episodes[place] not in found and number not in used:
            found[episodes[place]] = answers[number]
            used.add(number)
    return found


def causes_in(answers: Iterable[Answer]) -> list[Cause]:
    """Return what the answers name, the most frequent first. Commas part causes; case and spacing are ignored."""
    groups: dict[str, list[tuple[str, Answer]]] = defaultdict(list)
    for answer in answers:
        texts = (" ".join(each.split()).strip(".!") for each in re.split("[,;]", answer.text))
        for plain, text in {each.casefold(): each for each in texts if each}.items():
            groups[plain].append((text, answer))
    causes = [
        Cause(Counter(text for text, _ in own).most_common(1)[0][0], len(own), Tally.of(answer for _, answer in own))
        for own in groups.values()
    ]
    return sorted(causes, key=lambda each: -each.episodes)
