from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coterie.loaders import LoadError, read_graph
from coterie.loaders.values.times.scalars import to_datetime, to_instant, to_span


@pytest.mark.parametrize(
    ("value", "unit", "ticks"),
    [
        (2**63 - 1, None, 2**63 - 1),
        (np.int32(-5), None, -5),
        ("9007199254740993", None, 2**53 + 1),
        (date(1970, 1, 2), "s", 86400),
        (datetime(1970, 1, 1, 0, 1), "ms", 60000),
        ("1969-12-31T23:59:59.5Z", "ms", -500),
        (np.datetime64("1970-02"), "s", 31 * 86400),
        (np.datetime64(1700000000123456789, "ns"), "ns", 1700000000123456789),
        (pd.Timestamp(1700000000123456789, tz="Asia/Tokyo"), "ns", 1700000000123456789),
    ],
)
def test_instants(value, unit, ticks):
    assert to_instant(value, unit) == ticks


@pytest.mark.parametrize(
    ("value", "unit", "ticks"),
    [
        ("12", None, 12),
        ("2h", "s", 7200),
        ("90min", "s", 5400),
        ("1h30m", "ms", 5400000),
        ("1.1 hours", "s", 3960),
        ("P1DT2H", "s", 93600),
        (timedelta(days=1), "s", 86400),
        (np.timedelta64(3, "m"), "s", 180),
        (pd.Timedelta(1001, "ns"), "ns", 1001),
    ],
)
def test_spans(value, unit, ticks):
    assert to_span(value, unit) == ticks


@pytest.mark.parametrize(
    ("convert", "value", "unit", "message"),
    [
        (to_instant, "2025-01-01", None, "needs a time unit"),
        (to_instant, "2025-01-01T00:00:00.5", "s", "not a whole number of seconds"),
        (to_instant, "9999-01-01", "ns", "64-bit"),
        (to_instant, 2**63, None, "64-bit"),
        (to_instant, "03/04/2025", "s", "day or the month first"),
        *(
            (to_instant, value, "s", "not a time")
            for value in (True, 1.5, pd.NaT, np.datetime64("NaT", "s"), "")
        ),
        (to_span, "2h", None, "needs a time unit"),
        (to_span, "1500ms", "s", "not a whole number of seconds"),
        *(
            (to_span, value, "s", "not a length")
            for value in ("2 moons", "P1M", np.timedelta64(1, "M"), None)
        ),
        (to_datetime, 5, None, "no known unit"),
        (to_datetime, 2**62, "s", "outside the years"),
    ],
)
def test_refusals(convert, value, unit, message):
    with pytest.raises(LoadError, match=message):
        convert(value, unit)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1)), st.integers(-1439, 1439))
def test_iso_text_agrees_with_datetime(moment, minutes):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    ticks = to_instant(moment.isoformat(), "us")
    assert ticks == to_instant(moment, "us")
    assert to_datetime(ticks, "us") == moment
    assert to_datetime(ticks, "us").tzinfo is UTC


def read_starts(tmp_path, *texts, **options):
    (tmp_path / "events.tsv").write_text("source\ttarget\tstart\n" + "".join(f"a\tb\t{t}\n" for t in texts))
    graph = read_graph(tmp_path, **options)
    return [str(np.datetime64(int(start), graph.time_unit)) for start in graph.edge_columns["start"]], graph


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2025-03-14 19:00", dict(tz="Europe/Paris")),
        ("2025-03-14T18:00Z", dict(tz="Europe/Paris")),
        ("2025-03-14 19:00 CET", {}),
        ("2025-03-14 19:00 Europe/Paris", {}),
        ("2025-03-14T19:00+01:00[Europe/Paris]", {}),
        ("2025-03-14 23:30:00 UTC+5:30", {}),
        ("2025-03-15 02:00 CST", dict(tz="Asia/Shanghai")),
        ("Fri, 14 Mar 2025 13:00:00 -0500 (CDT)", {}),
        ("Fri Mar 14 2025 19:00:00 GMT+0100 (Central European Standard Time)", {}),
        ("Fri Mar 14 11:00:00 PDT 2025", {}),
        ("Fri Mar 14 18:00:00 +0000 2025", {}),
        ("14/Mar/2025:11:00:00 -0700", {}),
        ("March 14th, 2025 at 6 p.m.", {}),
        ("3/14/25 6:00\N{NARROW NO-BREAK SPACE}PM", {}),
        ("14-Mar-25 18:00", {}),
        ("25/03/14 18:00", dict(date_order="ymd")),
        ("14.03.25 18:00", dict(date_order="dmy")),
        ("20250314T180000Z", {}),
        ("20250315", dict(tz="Asia/Dhaka")),
    ],
)
def test_spellings_and_zones_in_a_table(tmp_path, text, options):
    assert read_starts(tmp_path, text, **options)[0] == ["2025-03-14T18:00:00"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2025-03-14 19:00 CST", {}, "several meanings.*tz="),
        ("14.03.25", {}, "date_order="),
        ("2025-03-30 02:30", dict(tz="Europe/Paris"), "skipped.*tz="),
        ("45720.3368055556", {}, "counts of days"),
        ("45720.5", {}, "counts of days"),
    ],
)
def test_an_unsettled_date_is_refused(tmp_path, text, options, message):
    with pytest.raises(LoadError, match=f"line 2: .*{message}"):
        read_starts(tmp_path, text, **options)


def test_an_hour_that_happens_twice_is_reported(tmp_path):
    starts, graph = read_starts(tmp_path, "2025-10-26 02:30", "2025-10-26 02:30 CET", tz="Europe/Paris")
    assert starts == ["2025-10-26T00:30:00", "2025-10-26T01:30:00"]
    assert "line 2) twice" in str(graph.report)
