"""Parses the structure of an iCalendar file. The icalendar library has no line numbers and no limits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from coterie.loaders.cells import quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import MAX_RECORD, TextBlocks, UnreadableTextError

MAX_BYTES = 128 << 20
MAX_LINES = 2_000_000
MAX_DEPTH = 8

_ONCE = {"DTSTART", "DTEND", "DURATION", "RECURRENCE-ID", "UID", "SEQUENCE", "STATUS", "TRANSP", "TZID"}
_ONCE |= {"TZOFFSETFROM", "TZOFFSETTO"}
_KEPT = _ONCE | {"BEGIN", "END", "RRULE", "RDATE", "EXDATE", "EXRULE", "FREEBUSY", "VERSION", "X-WR-TIMEZONE"}
_NAME = re.compile(rb"[A-Za-z][\w.-]*(?=[;:])")
_PARAMETER = re.compile(r';([\w-]+)=((?:"[^"]*"|[^";:])*+)')
_DECLINED = re.compile(rb'(?i);PARTSTAT="?DECLINED')
_BOM = b"\xef\xbb\xbf"


@dataclass(frozen=True, slots=True)
class Property:
    file: str
    line: int
    name: str
    parameters: dict[str, str]
    value: str

    def error(self, reason: str) -> LoadError:
        return LoadError(f"{self.file}, line {self.line}: " + reason)


@dataclass(slots=True)
class Component:
    """Holds only the properties that bear on busy time."""

    name: str
    begin: Property
    properties: dict[str, list[Property]] = field(default_factory=dict)
    children: list["Component"] = field(default_factory=list)
    addresses: set[str] = field(default_factory=set)  # a calendar's owner, or those who declined an event

    def all(self, name: str) -> list[Property]:
        return self.properties.get(name, [])

    def get(self, name: str) -> Property | None:
        return next(iter(self.all(name)), None)

    def text(self, name: str) -> str:
        return found.value if (found := self.get(name)) else ""

    def required(self, name: str) -> Property:
        if (found := self.get(name)) is None:
            raise self.begin.error(f"this {self.name} has no {name}")
        return found


def is_calendar(file: OpenFile) -> bool:
    return file.opening[:15].upper() == b"BEGIN:VCALENDAR"


def read_components(file: OpenFile, encoding: str | None) -> list[Component]:
    """The file's VCALENDARs."""
    if not is_calendar(file):
        what = "this is no iCalendar file" if file.opening else "the file is empty"
        raise LoadError(f"{file.name}, line 1: {what}; a calendar starts with BEGIN:VCALENDAR")
    calendars: list[Component] = []
    stack: list[Component] = []
    number = 0
    for number, line in _unfolded(file, encoding):
        if (name := _NAME.match(line)) is None:
            raise LoadError(
                f"{file.name}, line {number}: expected NAME:VALUE, not {quoted(_decoded(line[:200]))}; "
                "the file is damaged or truncated"
            )
        key = name[0].decode().upper()
        if stack and key not in _KEPT:
            _note_people(key, line, stack[-1])
            continue
        found = _property(file.name, number, key, _decoded(line[name.end() :]))
        if key == "BEGIN":
            component = Component(found.value.upper(), found)
            _check_place(component, stack)
            (stack[-1].children if stack else calendars).append(component)
            stack.append(component)
        elif not stack:
            raise found.error("this line stands outside BEGIN:VCALENDAR and END:VCALENDAR")
        elif key != "END":
            _add(found, stack[-1])
        elif (closed := stack.pop()).name != found.value.upper():
            raise found.error(f"expected END:{closed.name:.40}, for the BEGIN on line {closed.begin.line}")
    if stack:
        raise LoadError(
            f"{file.name}, line {number}: the file is truncated; "
            f"BEGIN:{stack[-1].name:.40} on line {stack[-1].begin.line} has no END"
        )
    return calendars


def _note_people(key: str, line: bytearray, component: Component) -> None:
    """These lines may be damaged without harm, so they are not parsed in full."""
    if key == "X-WR-CALNAME" or (key == "ATTENDEE" and _DECLINED.search(line)):
        component.addresses.add(_decoded(line.rpartition(b":")[2]).strip().casefold())


def _check_place(component: Component, stack: list[Component]) -> None:
    if len(stack) == MAX_DEPTH:
        raise component.begin.error(f"components are nested deeper than the limit of {MAX_DEPTH}")
    if not stack and component.name != "VCALENDAR":
        raise component.begin.error("this line stands outside BEGIN:VCALENDAR and END:VCALENDAR")
    depth = {"VCALENDAR": 0, "VEVENT": 1, "VFREEBUSY": 1, "VTIMEZONE": 1}.get(component.name, len(stack))
    if depth != len(stack):
        outer = stack[-1]
        raise component.begin.error(
            f"a {component.name} begins before the {outer.name:.40} of line {outer.begin.line} has ended"
        )


def _add(found: Property, component: Component) -> None:
    if component.name == "VCALENDAR" and found.name in ("DTSTART", "DTEND", "RRULE", "FREEBUSY"):
        raise found.error(f"this {found.name} belongs to no event; a BEGIN line is missing")
    others = component.properties.setdefault(found.name, [])
    if others and found.name in _ONCE and others[0].value != found.value:
        raise found.error(f"a second {found.name}, which differs from that on line {others[0].line}")
    others.append(found)


def _property(file: str, number: int, name: str, rest: str) -> Property:
    parameters, position = {}, 0
    while parameter := _PARAMETER.match(rest, position):
        parameters[parameter[1].upper()] = parameter[2].strip('"')
        position = parameter.end()
    found = Property(file, number, name, parameters, rest[position + 1 :].strip())
    if not rest.startswith(":", position):
        raise found.error(f"expected {name}:VALUE or {name};PARAMETER=TEXT:VALUE")
    return found


def _decoded(text: bytearray) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _unfolded(file: OpenFile, encoding: str | None) -> Iterator[tuple[int, bytearray]]:
    """Each logical line, with the number of its first physical one."""
    # A fold may split a character of UTF-8, so the bytes pass through as they are until they are joined.
    as_bytes = encoding in (None, "utf-8") and b"\0" not in file.head[:4]
    joined, first, number, size = bytearray(), 0, 0, 0
    try:
        for block in TextBlocks(file, "latin-1" if as_bytes else encoding):
            block = block.decode().encode("latin-1") if as_bytes else block
            size += len(block)
            if size > MAX_BYTES or number > MAX_LINES:
                raise UnreadableTextError(
                    f"the calendar is over the limit of {MAX_BYTES >> 20} MiB or {MAX_LINES:,} lines; "
                    "export fewer years"
                )
            for line in block.splitlines():
                number += 1
                if joined and line.startswith((b" ", b"\t")):
                    joined += line[1:]
                    if len(joined) > MAX_RECORD and (name := _NAME.match(joined[:100])):
                        if name[0].decode().upper() in _KEPT:
                            raise UnreadableTextError(f"the line is over the limit of {MAX_RECORD >> 20} MiB")
                        del joined[100:]  # an attachment
                elif line := line.removeprefix(_BOM).lstrip():
                    if joined:
                        yield first, joined
                    joined, first = bytearray(line), number
    except UnreadableTextError as error:
        raise LoadError(f"{file.name}, line {number + 1}: " + str(error)) from None
    if joined:
        yield first, joined
