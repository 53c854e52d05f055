"""iCalendar files to busy time. The libraries of the `calendar` extra are imported when a file is read."""

from coterie.loaders.calendars.people import BusyTime, holds_calendars, read_busy_time
from coterie.loaders.calendars.zones import Setting

__all__ = ["BusyTime", "Setting", "holds_calendars", "read_busy_time"]
