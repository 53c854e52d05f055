"""Time zones, and the clock times of a zone as times since 1970."""

from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

# CST, IST, BST and AST each name several zones, so they are not here.
_HOURS_EAST = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **{"WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3},
    **{"SGT": 8, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8, "HST": -10},
}
_NAIVE_EPOCH = datetime(1970, 1, 1)
_SAFE_MINUTES = (-1_035_590_000, 4_223_368_000)  # the years 1 to 9999, less some days


def find_zone(value: object) -> tzinfo | None:
    try:
        return value if isinstance(value, tzinfo) else ZoneInfo(str(value))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def offset_of_name(name: str, clock: datetime, zone: tzinfo | None) -> int | None:
    """Minutes east of UTC for a name such as Europe/Paris, CET, or one that `zone` uses at that time."""
    for fold in 0, 1:
        if zone is not None and (local := clock.replace(tzinfo=zone, fold=fold)).tzname() == name.upper():
            return _seconds_east(local) // 60
    if name.upper() in _HOURS_EAST:
        return 60 * _HOURS_EAST[name.upper()]
    named = find_zone(name) if "/" in name else None
    return None if named is None else _seconds_east(clock.replace(tzinfo=named)) // 60


def offsets_at(clock: NDArray[np.int64], zone: tzinfo) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Seconds east of UTC at each clock time, before and after any change of the clocks that covers it.

    The first is the larger in an hour that happens twice, and the smaller in one that is skipped.
    """
    minutes, minute_of = np.unique(np.clip(clock // 60, *_SAFE_MINUTES), return_inverse=True)
    moments = [(_NAIVE_EPOCH + timedelta(minutes=minute)).replace(tzinfo=zone) for minute in minutes.tolist()]
    before = np.array([_seconds_east(moment) for moment in moments], np.int64)
    after = np.array([_seconds_east(moment.replace(fold=1)) for moment in moments], np.int64)
    return before[minute_of], after[minute_of]


def _seconds_east(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())
