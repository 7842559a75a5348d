"""What is kept of one part of a recording: enough for every view of the history, and quick to load."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import LEVELS
from monitor.session.account import Account, Totals
from monitor.session.clock import iso
from monitor.session.spans import KINDS, SPAN, Spans, middles_of, seconds_by_kind, seconds_of

if TYPE_CHECKING:  # Summaries that are cached are read without the engine.
    from monitor.study.history.parts import Part

SOUND_FROM_S = 30.0
MOST_CORRECTED_SHARE = 0.05
MINUTE = np.dtype(
    [
        ("minute", "<i8"),  # Since 1970, in UTC,
        ("local", "<i8"),  # and as the wearer's clock showed it.
        ("seconds", "<f4", len(KINDS)),
        ("score", "<f4"),  # NaN if nothing was scored,
        ("hr_bpm", "<f4"),  # and these two unless half of the minute was scored, and nearly all of it was clean.
        ("rmssd_ms", "<f4"),
        ("movement", "<f4"),  # NaN if it is unknown.
    ]
)
Minutes: TypeAlias = NDArray[Any]


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    """One part of a recording. Its minutes and spans leave out the beats that an earlier recording has."""

    time: str | None  # Of its start, if the file says.
    duration_s: float
    extent_s: tuple[float, float]  # Its earliest and latest timestamps.
    score: float
    totals: Totals
    minute_bytes: bytes
    span_bytes: bytes
    markers: list[tuple[str, str]]  # Each time, in ISO 8601 with the wearer's zone, and text.
    copied_bytes: bytes  # A bit for each beat, or nothing if none is a copy.
    warnings: tuple[str, ...]
    bookmark: bytes

    @classmethod
    def of(cls, part: "Part", copied: NDArray[np.bool]) -> Self:
        """Summarise a part, of which some beats may be copies."""
        intervals, readings, timeline, _, bookmark = part
        account, scores, seconds = Account.of(readings, timeline), readings["score_hindsight"], seconds_of(readings)
        spans = account.spans
        return cls(
            time=iso(intervals.start) if intervals.start else None,
            duration_s=float(intervals.time_s[-1]),
            extent_s=(float(spans["start_s"].min()), float((spans["start_s"] + spans["seconds"]).max())),
            score=float(_means(np.zeros(len(scores), np.intp), scores, seconds, 1)[0]),
            totals=account.totals(),
            minute_bytes=_minutes_of(part, copied).tobytes(),
            span_bytes=(Account.of(readings[~copied], timeline).spans if copied.any() else spans).tobytes(),
            markers=[(iso(timeline.at(at_s)), text) for at_s, text in part.markers() if text.strip()],
            copied_bytes=np.packbits(copied).tobytes() if copied.any() else b"",
            warnings=intervals.warnings,
            bookmark=bookmark,
        )

    @property
    def minutes(self) -> Minutes:
        """The minutes that have beats, in the order of their beats."""
        return np.frombuffer(self.minute_bytes, MINUTE)

    @property
    def spans(self) -> Spans:
        """The spans of its account."""
        return np.frombuffer(self.span_bytes, SPAN)

    def copied(self, beats: int) -> NDArray[np.bool]:
        """Return which of its first so many beats are copies."""
        return np.unpackbits(np.frombuffer(self.copied_bytes or b"\0", np.uint8), count=beats).astype(bool)


def listed(parts: Sequence[Summary]) -> dict[str, Any]:
    """Return the fields of `history --json` for a whole recording."""
    totals, scored = Totals.sum(each.totals for each in parts), [each for each in parts if each.score == each.score]
    weights_s = [each.totals.scored_s for each in scored]
    return {
        "time": parts[0].time,
        "duration_s": sum(each.duration_s for each in parts),
        "score": float(np.average([each.score for each in scored], weights=weights_s)) if scored else np.nan,
        **{f"{level}_s": seconds for level, seconds in totals.level_s.items()},
        "alerts": totals.episodes,
    }


def scored_s(minutes: Minutes) -> NDArray[np.float64]:
    """Return the seconds of each minute that have a score."""
    return np.asarray(minutes["seconds"][:, : len(LEVELS)].sum(axis=1, dtype=float))


def mean_score(minutes: Minutes) -> float:
    """Return the mean over time, or NaN if nothing was scored."""
    weights_s = scored_s(minutes) * np.isfinite(minutes["score"])
    return float(np.nansum(minutes["score"] * weights_s) / weights_s.sum()) if weights_s.any() else np.nan


def _minutes_of(part: "Part", copied: NDArray[np.bool]) -> Minutes:
    readings, seconds = part.readings, seconds_of(part.readings)
    middles_s = middles_of(readings)
    origins_s, offsets_s = part.timeline.settings_at(middles_s)
    local = (middles_s + origins_s + offsets_s) // 60
    is_first = np.append(True, np.any([each[1:] != each[:-1] for each in (local, offsets_s, copied)], axis=0))
    places, minutes = np.cumsum(is_first) - 1, np.zeros(is_first.sum(), MINUTE)
    minutes["minute"], minutes["local"] = (local - offsets_s // 60)[is_first], local[is_first]
    minutes["seconds"] = seconds_by_kind(readings, places, len(minutes))
    minutes["score"] = _means(places, readings["score_hindsight"], seconds, len(minutes))
    minutes["movement"] = _means(places, readings["movement"], seconds, len(minutes))

    beats = part.usable_beats()
    own = places[np.searchsorted(part.intervals.time_s, beats["end_ms"] / 1000 - 1e-4).clip(max=len(places) - 1)]
    squares_ms2 = np.diff(beats["rr_ms"], prepend=0) ** 2
    corrected = _means(places, readings["corrected"], np.ones(len(places)), len(minutes))
    is_sound = (scored_s(minutes) >= SOUND_FROM_S) & (corrected <= MOST_CORRECTED_SHARE)
    minutes["hr_bpm"] = np.where(
        is_sound, 60_000 / _means(own, beats["rr_ms"], np.ones(len(own)), len(minutes)), np.nan
    )
    is_sound[places[readings["paced"]]] = False  # A pacer can double RMSSD, so those minutes are no rest.
    minutes["rmssd_ms"] = np.where(is_sound, np.sqrt(_means(own, squares_ms2, beats["paired"], len(minutes))), np.nan)
    return np.asarray(minutes[~copied[is_first]])


def _means(places: NDArray[np.intp], values: Floats, weights: Floats, count: int) -> Floats:
    """Return the weighted mean at each place of the values that are defined, and NaN where there is none."""
    weights = np.where(np.isnan(values), 0.0, weights)
    totals = np.bincount(places, weights, count)
    return np.bincount(places, np.nan_to_num(values) * weights, count) / np.where(totals > 0, totals, np.nan)
