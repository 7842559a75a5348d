"""The time zone in which a recording's times are shown."""

from datetime import datetime, timezone, tzinfo


def zone_elsewhere(start: datetime) -> tzinfo | None:
    """The zone of a recording from a journey. None stands for this machine's, whose changes of the clocks are known.

    UTC gives way to it too, since that is the zone of servers and of watches' files, and not of their wearers.
    """
    offset = start.utcoffset()
    return timezone(offset) if offset and offset != start.astimezone().utcoffset() else None
