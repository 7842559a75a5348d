"""What is said of an episode, wherever it is said."""

from monitor.core.reading import Reading
from monitor.core.text import in_words, printable
from monitor.session.events import Event, Marker
from monitor.session.output import Output
from monitor.session.wearer import Wearer

MARKER_TOLD_FOR_S = 1800.0


class Announcer(Output):
    """Puts the start of each episode into words, once."""

    def __init__(self) -> None:
        self._markers: dict[str, tuple[float, str]] = {}  # Each wearer's latest, with its beat time.

    def announce(self, wearer: Wearer, reading: Reading, name: str, details: str) -> None:
        """Tell of an episode, without waiting."""

    def on_event(self, wearer: Wearer, event: Event) -> None:
        if isinstance(event, Marker):
            marker = wearer.elapsed_s_of(event), event.text
            self._markers[wearer.name] = max(marker, self._markers.get(wearer.name, marker), key=lambda each: each[0])

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if wearer.starts_episode(reading):
            self.announce(wearer, reading, f"{wearer.name}{' (simulated)' * wearer.simulated}", self._details(reading))

    def on_leave(self, wearer: Wearer) -> None:
        self._markers.pop(wearer.name, None)

    def _details(self, reading: Reading) -> str:
        words = f"The score is {reading.score_fast or 0:.0f}"
        marked_s, text = self._markers.get(reading.wearer, (0.0, ""))
        if text and (since_s := reading.elapsed_s - marked_s) < MARKER_TOLD_FOR_S:
            words += f", {in_words(max(since_s, 0))} after “{printable(text)}”"
        if (reading.rise_pct or 0) >= 1:  # The rhythm alone can raise an alert too.
            words += f". The heart rate is {reading.rise_pct:.0f} % above the expected one"
        return f"{words}."
