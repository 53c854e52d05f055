import gzip
import json
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from dateutil.rrule import rrulestr
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.loaders.arguments import parse_options
from coterie.loaders.calendars import components
from coterie.loaders.calendars.busy_time import read_busy_time
from coterie.loaders.calendars.zones import CalendarWindow
from coterie.model.snapshot import Needs
from coterie.queries.common.options import parse_intervals
from support.calendars import WINDOW, calendar, component, event, samples, zone
from support.shared import shared

PARIS = ZoneInfo("Europe/Paris")
EVENINGS = coterie.daily("18:00", "22:00", "2025-03-28", "2025-03-31", PARIS)
HOUR = "DTSTART:20250314T180000Z DURATION:PT1H"
FRIENDS = "1 2\n1 3\n2 3\n3 4\n"


def periods(path, window=WINDOW, **options):
    parsed = parse_options(options)
    setting = CalendarWindow(*(int(time.timestamp()) for time in window), parsed.tz, None)
    table = read_busy_time(path, setting, parsed).table
    return list(zip(table.start.tolist(), table.end.tolist(), strict=True))


def shown(found):
    """Each period as its start in UTC and its minutes."""
    return [f"{datetime.fromtimestamp(start, UTC):%m-%d %H:%M} {(end - start) // 60}" for start, end in found]


def utc(*texts):
    return [datetime.fromisoformat(text).replace(tzinfo=UTC) for text in texts]


@pytest.fixture
def ics(tmp_path):
    def write(content, name="1.ics"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def graph(file):
    return coterie.read(file(FRIENDS))


def free(graph, person):
    return shown(graph.snapshot(Needs(everything=True)).availability.of(person - 1).tolist())


@pytest.mark.parametrize(
    ("name", "window", "occurrences", "count", "minutes", "present", "absent"),
    [
        (
            "google-weekly-exdate-dst",
            "2020-09-01 2020-12-01",
            70,
            70,
            1050,
            "10-26 15:15,11-02 16:15",
            "11-26,11-27",
        ),
        ("outlook-allday-moved", "2020-04-01 2020-09-08", 23, 0, 0, "04-17,05-29,09-04", "04-16,05-28,09-03"),
        ("outlook-utc-exdate", "2020-04-01 2020-06-01", 2, 2, 60, "04-26 12:00,04-28 12:00", "04-27"),
        ("outlook-windows-tzid", "2024-10-01 2024-11-01", 1, 1, 60, "10-28 21:00", "10-29"),
        ("apple-status", "2022-07-01 2022-08-01", 4, 3, 170, "07-05 16:00", "07-06"),
        ("freebusy-lines", "2012-01-01 2012-02-01", 8, 8, 630, "01-03 09:15 60", "01-01,01-02"),
        ("freebusy-commas", "2012-01-01 2012-02-01", 8, 8, 630, "01-03 09:15 60", "01-01,01-02"),
    ],
)
def test_published_calendars(ics, name, window, occurrences, count, minutes, present, absent):
    path, window = shared(f"data/formats/calendars/{name}.ics"), utc(*window.split())
    found = periods(path, window)
    assert (len(found), sum(end - start for start, end in found)) == (count, 60 * minutes)
    all_busy = path.read_bytes().replace(b":TRANSPARENT", b":OPAQUE").replace(b":CANCELLED", b":CONFIRMED")
    every = periods(ics(all_busy), window)
    assert len(every) == occurrences
    texts = shown(found or every)
    assert all(any(text.startswith(start) for text in texts) for start in present.split(","))
    assert not any(text.startswith(tuple(absent.split(","))) for text in texts)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "series",
            "03-03 17:00 60,03-08 10:00 60,03-09 10:00 180,03-11 08:00 120,03-17 17:00 60,03-20 17:00 60,"
            "03-24 17:00 60,03-27 19:00 30,03-31 18:00 30,04-03 18:00 30,04-07 18:00 30,04-10 18:00 30,"
            "04-14 18:00 30,04-17 18:00 30,04-21 18:00 30,04-24 18:00 30",
        ),
        ("whole-days", "03-20 11:00 1500,03-29 23:00 1380,04-12 22:00 1440"),
        ("zones", "03-14 00:00 60,03-29 11:00 60,03-30 10:00 60"),
        ("free-busy", "03-11 09:00 60,03-12 09:00 60,03-01 00:00 12960,03-17 00:00 64800"),
        ("folded", "03-14 18:00 60"),
        ("utf-16", "03-14 18:00 60"),
    ],
)
def test_samples(ics, name, expected):
    assert shown(periods(ics(samples()[f"{name}.ics"]))) == expected.split(",")


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (["DTSTART:20250228T230000Z DTEND:20250301T010000Z"], "03-01 00:00 60"),
        (["DTSTART:20240220T000000Z DURATION:P10D RRULE:FREQ=YEARLY"], "03-01 00:00 1440"),
        (
            ["DTSTART:00010314T100000Z DURATION:PT1H RRULE:FREQ=DAILY;BYMONTH=3;BYMONTHDAY=2"],
            "03-02 10:00 60",
        ),
        (["DTSTART:00010101T100000Z DURATION:PT1H RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30"], ""),
        ([f"{HOUR} RRULE:FREQ=HOURLY;BYSETPOS=2"], "03-14 18:00 60"),
        ([f"{HOUR} RRULE:FREQ=DAILY;UNTIL=20250315"], "03-14 18:00 60,03-15 18:00 60"),
        ([f"{HOUR} RRULE:FREQ=DAILY;COUNT=2 EXDATE;VALUE=DATE:20250314"], "03-15 18:00 60"),
        ([f"UID:a {HOUR} SEQUENCE:1 STATUS:CANCELLED", f"UID:a {HOUR}"], ""),
        ([f"UID:a {HOUR} RECURRENCE-ID:20250101T180000Z"], "03-14 18:00 60"),
        (
            [f"UID:a {HOUR}", "UID:a RECURRENCE-ID:20250314T180000Z DTSTART:20260101T000000Z DURATION:PT1H"],
            "",
        ),
        (
            [
                "UID:a DTSTART:20240101T100000Z DURATION:PT1H RRULE:FREQ=DAILY;COUNT=2",
                f"UID:a RECURRENCE-ID:20240102T100000Z {HOUR}",
            ],
            "03-14 18:00 60",
        ),
        (
            ["DTSTART;TZID=/mozilla.org/20050126_1/Europe/Paris:20250330T023000 DURATION:PT1H"],
            "03-30 01:30 60",
        ),
    ],
)
def test_edge_cases(ics, events, expected):
    assert ",".join(shown(periods(ics(calendar(*map(event, events)))))) == expected


@settings(max_examples=60)
@given(
    st.sampled_from(["Europe/Paris", "America/New_York", "Australia/Lord_Howe", "Home"]),
    st.datetimes(datetime(2025, 1, 1), datetime(2025, 4, 10)),
    st.sampled_from([("DAILY", 1), ("WEEKLY", 7)]),
    st.integers(1, 3),
    st.integers(1, 80),
    st.sets(st.integers(0, 40), max_size=4),
)
def test_simple_rules_follow_the_clock(tmp_path_factory, name, first, frequency, interval, count, skipped):
    first = first.replace(second=0, microsecond=0, fold=0, tzinfo=PARIS if name == "Home" else ZoneInfo(name))
    starts = [first + timedelta(frequency[1] * interval * index) for index in range(count)]
    lines = [f"DTSTART;TZID={name}:{first:%Y%m%dT%H%M%S}", "DURATION:PT45M"]
    lines.append(f"RRULE:FREQ={frequency[0]};INTERVAL={interval};COUNT={count}")
    lines += (f"EXDATE;TZID={name}:{starts[index]:%Y%m%dT%H%M%S}" for index in skipped if index < count)
    path = tmp_path_factory.getbasetemp() / "simple.ics"
    path.write_bytes(calendar(zone("Home", "+0100", "+0200"), component("VEVENT", *lines)).encode())
    low, high = (time.timestamp() for time in WINDOW)
    kept = [start.timestamp() for index, start in enumerate(starts) if index not in skipped]
    assert periods(path) == [(max(at, low), min(at + 2700, high)) for at in kept if low - 2700 < at < high]


@pytest.mark.parametrize(
    "rule",
    [
        "YEARLY;BYWEEKNO=1,20,-1;BYDAY=MO,SU",
        "YEARLY;INTERVAL=2;BYDAY=20MO,-3FR",
        "YEARLY;BYYEARDAY=1,100,-1",
        "YEARLY;BYMONTH=2,11;BYDAY=-1TH",
        "MONTHLY",
        "MONTHLY;INTERVAL=5;BYMONTHDAY=-2,13",
        "MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYHOUR=9,17;BYSETPOS=3,-1",
        "WEEKLY;INTERVAL=2;BYDAY=TU,SU;WKST=SU",
        "WEEKLY;INTERVAL=3;BYDAY=TU,SU",
        "HOURLY;INTERVAL=77;BYDAY=MO;BYMINUTE=5,35",
        "MINUTELY;INTERVAL=1999;BYHOUR=3,4",
    ],
)
def test_other_rules_agree_with_dateutil(ics, rule):
    low, high, first = utc("2024-02-10", "2028-01-05", "2023-01-31T09:30")
    path = ics(calendar(event(f"DTSTART:20230131T093000Z DURATION:PT1S RRULE:FREQ={rule}")))
    expected = rrulestr(f"FREQ={rule}", dtstart=first).between(low, high)
    assert [start for start, _ in periods(path, (low, high))] == [time.timestamp() for time in expected]


def test_encodings_line_ends_and_compression(ics):
    text = calendar(event(f"SUMMARY:Dîner {HOUR}"))
    for content in (
        text.encode("utf-8-sig"),
        text.encode("utf-16-be"),
        text.encode("cp1252"),
        text.replace("\r\n", "\n").lower().rstrip(),
        text.encode().replace(b"\xc3", b"\xc3\r\n "),
        gzip.compress(text.encode()),
    ):
        assert shown(periods(ics(content))) == ["03-14 18:00 60"]


def test_a_defined_zone_stays_in_its_file(ics):
    meeting = event("DTSTART;TZID=Home:20250314T180000 DURATION:PT1H")
    for offset, expected in ("+0100", "03-14 17:00 60"), ("-0500", "03-14 23:00 60"):
        assert shown(periods(ics(calendar(zone("Home", offset, offset), meeting)))) == [expected]
    with pytest.raises(coterie.LoadError, match=r"line 4: the time zone .Home. is unknown.*tz="):
        periods(ics(calendar(meeting)))
    assert shown(periods(ics(calendar(meeting)), tz="Asia/Tokyo")) == ["03-14 09:00 60"]


def test_the_zone_of_floating_times(graph, ics):
    meeting = event("DTSTART:20250314T120000 DURATION:P9D")
    day = coterie.daily("00:00", "24:00", "2025-03-14", "2025-03-14", PARIS)
    for own, options, minutes in [
        (["X-WR-TIMEZONE:Europe/Athens"], dict(tz="Asia/Tokyo"), 240),
        (["X-WR-TIMEZONE:Europe/Athens"], {}, 660),
        ([], {}, 720),
    ]:
        graph.load_availability(ics(calendar(*own, meeting)), within=day, **options)
        assert free(graph, 1) == [f"03-13 23:00 {minutes}"]
    with pytest.warns(coterie.DataWarning, match="1.ics: .* read as UTC"):
        graph.load_availability(ics(calendar(meeting)), within=("2025-03-14", "2025-03-15"))
    assert free(graph, 1) == ["03-14 00:00 720"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file is empty"),
        ("<html>Sign in</html>", "line 1: this is no iCalendar"),
        (calendar(event(HOUR))[:-15], "line 6: the file is truncated"),
        (calendar(event(HOUR)).replace("END:VEVENT", "END:VTODO"), "line 6: expected END:VEVENT"),
        (calendar(event(HOUR)).replace("BEGIN:VEVENT", "X:Y"), "line 4: this DTSTART belongs to no event"),
        (calendar(event(HOUR)).replace("DURATION", "\0"), "line 5: a NUL byte"),
        (calendar(event(f"{HOUR} BEGIN:VEVENT")), "line 6: a VEVENT begins before"),
        (calendar(event(f"{HOUR} rubbish")), "line 6: expected NAME:VALUE"),
        (calendar(event(f"{HOUR} DTSTART:20250101")), "line 6: a second DTSTART"),
        (calendar(event("SUMMARY:x")), "line 3: this VEVENT has no DTSTART"),
        (calendar(event("DTSTART:20250230T100000Z")), "line 4: DTSTART has .* not a date"),
        (calendar(event("DTSTART:20250302 DTEND:20250301")), "line 5: this ends before it starts"),
        (calendar(event("DTSTART:20250302 DURATION:1h")), "line 5: DURATION has .* not a length"),
        (calendar(event(f"{HOUR} EXDATE:soon")), "line 6: EXDATE has"),
        (calendar(event(f"{HOUR} EXRULE:FREQ=DAILY")), "line 6: EXRULE"),
        (calendar(event(f"{HOUR} RRULE:FREQ=DAILY;INTERVAL=0")), "line 6: the rule has .INTERVAL=0"),
        (calendar(event(f"{HOUR} RRULE:COUNT=3")), "line 6: a rule needs a FREQ"),
        (calendar(event(f"{HOUR} RRULE:FREQ=SECONDLY")), "line 3: .* limit of 100,000 occurrences"),
        (calendar(*["BEGIN:X"] * 9), "line 10: .* deeper than the limit"),
        (calendar("VERSION:1.0").replace("VERSION:2.0\r\n", ""), "line 2: this is vCalendar 1.0"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals_name_the_line(ics, content, message):
    with pytest.raises(coterie.LoadError, match=rf"1\.ics, {message}"):
        periods(ics(content))


def test_limits_on_work_and_size(ics, monkeypatch):
    monkeypatch.setattr("coterie.loaders.calendars.rules.MAX_STEPS", 5000)
    for parts in (
        [event(f"{HOUR} RRULE:FREQ=SECONDLY;BYMONTH=2;BYMONTHDAY=30")],
        [event("DTSTART:00010101T000000Z DURATION:PT1H RRULE:FREQ=DAILY;COUNT=999999")],
        [zone("Home", "+0100", "+0200", "FREQ=SECONDLY"), event("DTSTART;TZID=Home:20250314T180000")],
    ):
        with pytest.raises(coterie.LoadError, match=r"line \d+: .* days and times to examine"):
            periods(ics(calendar(*parts)))
    monkeypatch.setattr(components, "MAX_BYTES", 50)
    with pytest.raises(coterie.LoadError, match="over the limit"):
        periods(ics(calendar(event(HOUR))))


def test_every_kind_of_source_is_busy_time(graph, ics, tmp_path):
    one, two = (
        ics(calendar(event(HOUR)), "all/1.ics"),
        ics(gzip.compress(calendar().encode()), "all/2.ics.gz"),
    )
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in one, two:
            archive.write(path, f"export/{path.name}")
    for source in one.parent, [one, two], tmp_path / "all.zip", {1: [one, two], 2: str(two)}, {1: one, 2: []}:
        for role in "free", "busy":
            report = graph.load_availability(**{role: source}, within=utc("2025-03-14", "2025-03-15"))
            assert (report.people, report.intervals) == (2, 3)
            assert free(graph, 1) == ["03-14 00:00 1080", "03-14 19:00 300"]
            assert free(graph, 2) == ["03-14 00:00 1440"]
    report = graph.load_availability({1: [("2025-03-14 18:30", "2025-03-14 20:00")]}, busy=one)
    assert free(graph, 1) == ["03-14 19:00 60"]
    assert str(report).startswith(
        "free time of 1 person, in 1 interval\n  times with no zone were read as UTC"
    )


def test_names_as_ids_and_a_finer_unit(file, ics):
    graph = coterie.read(file("ann@example.org meta.b\n"), time_unit="ms")
    for name in "ann@example.org", "meta.b":
        folder = ics(calendar(event(HOUR)), f"all/{name}.ics").parent
    window = utc("2025-03-14T18:00", "2025-03-15")
    graph.load_availability(folder, within=window, time_unit="ms")
    assert graph.group("meta.b", 2, duration="1h").start == 1000 * (window[0].timestamp() + 3600)


def test_calls_that_are_refused(graph, ics, monkeypatch):
    path = ics(calendar(event(HOUR)))
    with pytest.raises(coterie.ArgumentError, match="give within="):
        graph.load_availability(path)
    with pytest.raises(coterie.ArgumentError, match="plain numbers"):
        graph.load_availability(path, within=(0, 9))
    with pytest.raises(coterie.UnknownIdError, match=r"'work'.*file's name"):
        graph.load_availability([path, ics(calendar(), "work.ics")], within=WINDOW)
    with pytest.raises(coterie.LoadError, match="load_availability"):
        coterie.read(path)
    monkeypatch.setitem(sys.modules, "recurring_ical_events", None)
    with pytest.raises(coterie.MissingExtraError, match="'calendar' extra"):
        graph.load_availability(path, within=WINDOW)


@pytest.fixture
def folder(ics):
    """1, 2 and 3 first have two hours on Sunday, the first day of summer time, from 19:30."""
    paris = "DTSTART;TZID=Europe/Paris"
    ics(calendar(event(f"{paris}:20250106T180000 DURATION:PT90M RRULE:FREQ=DAILY")), "calendars/1.ics")
    ics(calendar(event("DTSTART;VALUE=DATE:20250328 DTEND;VALUE=DATE:20250330")), "calendars/2.ics")
    return ics(calendar(), "calendars/3.ics").parent


SUNDAY = ["2025-03-30T19:30:00+02:00", "2025-03-30T22:00:00+02:00"]


DAILY = "2025-03-28..2025-03-31 18:00-22:00 Europe/Paris"


def test_a_dinner_through_neo4j(db, command, file, folder):
    printed = command("load", file(FRIENDS), "--name", "friends", "--free", folder, "--within", DAILY).out
    assert "free time of 3 people, in 10 intervals" in printed
    assert "2.ics: all-day events" in command("load-availability", "friends", folder, "--within", DAILY).out
    dinner = db.graph("friends").group(1, 3, duration="2h", within=EVENINGS)
    assert "free Sun 2025-03-30 19:30 to 22:00 CEST: 1, 2, 3 (left out" in repr(dinner)
    assert dinner.to_pandas()[["free_from", "free_until"]].values.tolist() == [SUNDAY] * 3
    assert dinner.start == datetime.fromisoformat(SUNDAY[0]).timestamp()


def test_a_dinner_from_files_on_the_command_line(command, file, folder):
    words = "group", file(FRIENDS), "--initiator", 1, "--size", 3, "--duration", "2h", "--free"
    printed = command(*words, folder, "--within", DAILY, "--json")
    assert json.loads(printed.out)["when"] == SUNDAY
    assert "free time of 3 people" in printed.err
    assert "Sun 2025-03-30 19:30 to 22:00 CEST" in command(*words, folder, "--within", DAILY).out
    assert "give --within" in command(*words, folder, code=2).err
    table = file("id,start,end\n" + "".join(f"{n},03/04/2025 18:00,03/04/2025 23:00\n" for n in (1, 2, 3)))
    options = "--date-order dmy --tz Europe/Paris --within 2025-04-03T19:00..2025-04-04"
    assert "Thu 2025-04-03 19:00 to 23:00 CEST" in command(*words, table, *options.split()).out


def test_spellings_of_daily_hours():
    for text in DAILY, "18:00..22:00 2025-03-28..2025-03-31 Europe/Paris":
        assert parse_intervals([text]) == EVENINGS
    with pytest.raises(coterie.ArgumentError, match="ZONE"):
        parse_intervals([DAILY.removesuffix(" Europe/Paris")])
