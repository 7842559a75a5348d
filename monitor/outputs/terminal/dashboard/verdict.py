"""What the dashboard says of a wearer just now, in words."""

from monitor.core.reading import Status
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.session.wearer import Wearer

CLEAR_CHANGE = 15.0  # Between the last minute's score and the window's.
_WHY_NO_SCORE = {
    "warming_up": "A score needs about a minute of beats.",
    "calibrating": "No score until the calibration ends.",
    "poor_signal": "The beats are too uneven to score. Wet and tighten the strap.",
    "activity": "This heart rate looks like exertion.",
    "paused": "Press p to resume.",
    "no_contact": "The strap is not touching the skin.",
    "no_rr": "This device sends no true beat intervals.",
    "disconnected": "No beats are arriving.",
}


def verdict(wearer: Wearer) -> str:
    """The level of the last minute, or else the status, in plain words."""
    return (wearer.latest.level_fast or wearer.latest.status).replace("_", " ")


def direction(wearer: Wearer) -> str:
    """Which way the score is going, with an arrow; empty if it is steady."""
    reading = wearer.latest
    if reading.score is None or reading.score_fast is None or abs(reading.score_fast - reading.score) < CLEAR_CHANGE:
        return ""
    return "▲ rising" if reading.score_fast > reading.score else "▼ falling"


def motion(wearer: Wearer) -> str:
    """How the wearer moves; empty if that is unknown."""
    reading = wearer.latest
    if reading.walking:
        return "walking"
    if reading.movement is None:
        return "" if reading.walking is None else "still"
    return f"movement {reading.movement:.0f}" if reading.movement >= 10 else f"movement {reading.movement:.2g}"


def why_no_score(wearer: Wearer) -> str:
    """Why the latest reading has no score, and what will bring one."""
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
