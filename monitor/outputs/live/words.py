"""What a live screen says of a wearer just now, in words."""

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind, Level, Status
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.session.wearer import Wearer

CLEAR_CHANGE, CHANGE_OVER_STEPS = 10.0, 4  # Points of the fast score, over that many steps of its history.
IN_STEP_WITHIN_PER_MIN = 1.0
CLEAR_RISE_PCT, CLEAR_LOG_ODDS = 3, 0.5
_WHY_NO_SCORE = {
    "warming_up": "A score needs about a minute of beats.",
    "calibrating": "No score until the calibration ends.",
    "poor_signal": "The beats are too uneven to score. Wet and tighten the strap.",
    "activity": "This heart rate looks like exertion.",
    "paused": "The score is paused until you resume it.",
    "no_contact": "The strap is not touching the skin. Wet and tighten it.",
    "no_rr": "This device sends no true beat intervals. A chest strap does.",
    "disconnected": "No beats are arriving. Check that the strap is wet, worn and in range.",
}


def verdict(wearer: Wearer) -> str:
    """The level of the last minute, or else the status, in plain words."""
    return (wearer.latest.level_fast or wearer.latest.status).replace("_", " ")


def direction(earlier: Floats, score_fast: float | None) -> str:
    """Say which way the number is going, with an arrow; nothing if it is steady or has just turned."""
    if score_fast is None or len(earlier) < CHANGE_OVER_STEPS:
        return ""
    recent = np.append(earlier[-CHANGE_OVER_STEPS:], score_fast)
    if (np.diff(recent[-3:]) >= 0).all() and recent[-1] - recent[0] >= CLEAR_CHANGE:
        return "▲ rising"
    return "▼ falling" if (np.diff(recent[-3:]) <= 0).all() and recent[0] - recent[-1] >= CLEAR_CHANGE else ""


def in_step(wearer: Wearer, pacer_per_min: float) -> str:
    """Say how fast the wearer breathes, and whether that is the pacer's rate."""
    own_per_min = wearer.latest.breaths_fast_per_min
    if own_per_min is not None and abs(own_per_min - pacer_per_min) <= IN_STEP_WITHIN_PER_MIN:
        return f"You: {own_per_min:.1f}/min, in step"
    if wearer.received_s - wearer.paced_from_s < LEAST_WINDOW_S:  # The rate is still that of the breaths before.
        return "Finding your breath…"
    if own_per_min is None:
        return "No clear breath yet"
    return f"You: {own_per_min:.1f}/min, {'too fast' if own_per_min > pacer_per_min else 'too slow'}"


def motion(wearer: Wearer) -> str:
    """How the wearer moves; empty if that is unknown."""
    reading = wearer.latest
    if reading.walking:
        return "walking"
    if reading.movement is None:
        return "" if reading.walking is None else "still"
    return f"movement {reading.movement:.0f}" if reading.movement >= 10 else f"movement {reading.movement:.2g}"


def why(wearer: Wearer, log_odds: dict[str, float]) -> str:
    """Say why the score is as it is, given what each index adds to it, or why there is none and what will bring one."""
    reading = wearer.latest
    if reading.score_fast is None:
        return _why_no_score(wearer)
    rise_pct, rhythm = round(reading.rise_pct or 0), sum(log_odds.values()) - log_odds.get("hr_bpm", 0.0)
    place = f"{abs(rise_pct)}\u00a0% {'above' if rise_pct > 0 else 'below'}"
    is_raised, is_low = rise_pct >= CLEAR_RISE_PCT, reading.level_fast == Level.LOW.word
    words = f"Your heart rate is {place if abs(rise_pct) >= CLEAR_RISE_PCT else 'about'} what is expected for you"
    if rhythm >= CLEAR_LOG_ODDS and not is_low:
        words += ", and its rhythm looks tense too" if is_raised else ", but its rhythm looks tense"
    elif rhythm <= -CLEAR_LOG_ODDS:
        words += ", but its rhythm looks calm" if is_raised else ", and its rhythm looks calm"
    if not (is_low or is_raised or rhythm >= CLEAR_LOG_ODDS):
        words += ". The score follows with a short delay"
    if reading.baseline == BaselineKind.POPULATION.word:
        words += ". Your own rest is not known yet, so this is only a rough guide"
    return f"{words}."


def _why_no_score(wearer: Wearer) -> str:
    reading = wearer.latest
    if reading.status == Status.ACTIVITY.word and reading.walking:
        return "Walking raises the heart rate, so it is not scored."
    if reading.status == Status.ACTIVITY.word and not wearer.monitor.is_exerting:
        return "Recent movement could account for this heart rate. The score returns as the heart settles."
    if reading.status == Status.WARMING_UP.word and wearer.waits_for_engine:
        return "The engine is being compiled. The beats are kept, and scored when it is ready."
    if reading.status == Status.WARMING_UP.word and reading.elapsed_s > max(reading.window_s, LEAST_WINDOW_S) + 5:
        return "Some beats did not arrive. The score returns once the last minute has enough."
    return _WHY_NO_SCORE[reading.status]
