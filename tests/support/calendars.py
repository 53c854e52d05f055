"""Small iCalendar files, made here."""

from datetime import UTC, datetime

# Every sample has busy time in it.
WINDOW = datetime(2025, 3, 1, tzinfo=UTC), datetime(2025, 5, 1, tzinfo=UTC)


def component(name, *lines):
    return "\r\n".join([f"BEGIN:{name}", *lines, f"END:{name}"])


def calendar(*lines):
    return component("VCALENDAR", "VERSION:2.0", *lines) + "\r\n"


def event(words):
    """Its lines, with spaces between them."""
    return component("VEVENT", *words.split())


def zone(name, winter, summer, rule="FREQ=YEARLY;BYDAY=-1SU;BYMONTH={}"):
    parts = [
        component(
            part,
            f"DTSTART:16010101T0{hour}0000",
            f"TZOFFSETFROM:{old}",
            f"TZOFFSETTO:{new}",
            f"RRULE:{rule.format(month)}",
        )
        for part, hour, old, new, month in [
            ("STANDARD", 3, summer, winter, 10),
            ("DAYLIGHT", 2, winter, summer, 3),
        ]
    ]
    return component("VTIMEZONE", f"TZID:{name}", *parts)


def samples() -> dict[str, bytes]:
    paris = "TZID=Europe/Paris"
    texts = {
        "series": calendar(
            event(
                f"UID:a DTSTART;{paris}:20250303T180000 DTEND;{paris}:20250303T190000 "
                f"RRULE:FREQ=WEEKLY;BYDAY=MO,TH;UNTIL=20250424T160000Z EXDATE;{paris}:20250306T180000 "
                "RDATE:20250308T100000Z RDATE;VALUE=PERIOD:20250309T100000Z/PT3H"
            ),
            event(f"UID:a RECURRENCE-ID;{paris}:20250310T180000 DTSTART:20250311T080000Z DURATION:PT2H"),
            event("UID:a RECURRENCE-ID:20250313T170000Z STATUS:CANCELLED SEQUENCE:2"),
            event(
                f"UID:a RECURRENCE-ID;RANGE=THISANDFUTURE;{paris}:20250327T180000 "
                f"DTSTART;{paris}:20250327T200000 DURATION:PT30M"
            ),
        ),
        "rules": calendar(
            *(
                event(f"DTSTART:20250101T090000Z DURATION:PT1H RRULE:FREQ={rule}")
                for rule in [
                    "MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1;COUNT=9",
                    "YEARLY;BYWEEKNO=11;BYDAY=SA;WKST=SU",
                    "YEARLY;BYYEARDAY=100,-270",
                    "HOURLY;INTERVAL=50;BYMINUTE=0,30",
                    "DAILY;BYMONTH=3;BYMONTHDAY=-1;BYHOUR=7,8",
                ]
            )
        ),
        "whole-days": calendar(
            "X-WR-TIMEZONE:Europe/Paris",
            event("DTSTART;VALUE=DATE:20250330 RRULE:FREQ=WEEKLY;COUNT=3 EXDATE;VALUE=DATE:20250406"),
            event("DTSTART;VALUE=DATE:20250310 DTEND;VALUE=DATE:20250312 TRANSP:TRANSPARENT"),
            event("DTSTART:20250320T120000 DURATION:P1DT1H"),
        ),
        "zones": calendar(
            zone("Home", "+0100", "+0200"),
            event("DTSTART;TZID=Home:20250329T120000 DURATION:PT1H RRULE:FREQ=DAILY;COUNT=2"),
            component("VEVENT", 'DTSTART;TZID="Tokyo Standard Time":20250314T090000', "DURATION:PT1H"),
        ),
        "free-busy": calendar(
            component(
                "VFREEBUSY",
                *("DTSTART:20250310T000000Z", "DTEND:20250317T000000Z"),
                "FREEBUSY:20250311T090000Z/PT1H,20250312T090000Z/20250312T100000Z",
                "FREEBUSY;FBTYPE=FREE:20250313T090000Z/PT8H",
            )
        ),
        "folded": calendar(
            component(
                "VEVENT",
                *("SUMMARY:Dîner", "DTSTART:2025\r\n 0314T180000Z", "DTEND:20250314T190000Z"),
                component("VALARM", "TRIGGER:-PT5M", "DURATION:PT5M"),
            ),
            component("VTODO", "DUE:20250315T000000Z"),
        ),
    }
    encoded = {f"{name}.ics": text.encode() for name, text in texts.items()}
    return {**encoded, "utf-16.ics": texts["folded"].encode("utf-16")}
