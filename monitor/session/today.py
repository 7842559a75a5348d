"""What a wearer's day has added up to so far."""

from datetime import date
from typing import Annotated, Self

import msgspec


class Today(msgspec.Struct, frozen=True, order=True, forbid_unknown_fields=True):
    day: date
    high_s: Annotated[float, msgspec.Meta(ge=0)] = 0.0
    alerts: Annotated[int, msgspec.Meta(ge=0)] = 0
    worn_s: Annotated[float, msgspec.Meta(ge=0)] = 0.0

    @property
    def high_minutes(self) -> int:
        """Whole minutes. Each is saved as it is reached, so a crash cannot make the count go back."""
        return int(self.high_s // 60)

    @property
    def counts(self) -> tuple[int, int]:
        """What is shown, and so worth publishing and saving when it changes."""
        return self.high_minutes, self.alerts

    def on(self, day: date) -> Self:
        """Itself on its own day, and a fresh count on any other."""
        return self if day == self.day else type(self)(day)
