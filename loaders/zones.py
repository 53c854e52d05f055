"""Time zones, and the clock times of a zone as times since 1970."""

from datetime import tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError


def find_zone(value: object) -> tzinfo | None:
    try:
        return value if isinstance(value, tzinfo) else ZoneInfo(str(value))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
