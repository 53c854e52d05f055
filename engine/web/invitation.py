"""A group's meeting as an iCalendar file."""

import re
import uuid
from collections.abc import Sequence
from datetime import UTC, datetime

from icalendar import Calendar, Event

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
# The characters of RFC 5322's unquoted addresses, and all others beyond ASCII, which RFC 6532 adds.
_ADDRESS = re.compile(r"[^\s\x00-\x1f\x7f-\x9f\"(),:;<>@\[\\\]]+@[\w-]+(\.[\w-]+)+")
# These would have a meaning of their own in a mailto: address.
_IN_URI = str.maketrans({character: f"%{ord(character):02X}" for character in "%?#&/="})


def invitation(guests: Sequence[tuple[str, str]], start: datetime, end: datetime) -> bytes:
    """`guests` are (id, name), the host first. One whose id is a mail address becomes an attendee."""
    names = [_one_line(name) for _, name in guests]
    event = Event()
    event.add("uid", str(uuid.uuid4()))
    event.add("dtstamp", datetime.now(UTC))
    event.add("dtstart", start.astimezone(UTC))
    event.add("dtend", end.astimezone(UTC))
    event.add("summary", f"Get-together with {names[0]}")
    event.add("description", "\n".join(["Invited:", *names]))
    for place, (id, _) in enumerate(guests):
        if _ADDRESS.fullmatch(id):
            event.add("attendee" if place else "organizer", f"mailto:{id.translate(_IN_URI)}")
    calendar = Calendar()
    calendar.add("prodid", "-//Coterie//Planner//EN")
    calendar.add("version", "2.0")
    calendar.add_component(event)
    return bytes(calendar.to_ical())


def _one_line(name: str) -> str:
    # icalendar would take a backslash and an N for a line break; a word joiner between them does not show.
    return _CONTROL.sub(" ", name).replace("\\N", "\\\u2060N")
