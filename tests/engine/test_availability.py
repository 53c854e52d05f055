from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from support.graphs import graph_of

intervals = st.lists(
    st.tuples(st.integers(-5, 20), st.integers(0, 6)).map(lambda x: (x[0], x[0] + x[1])), max_size=5
)
tables = st.dictionaries(st.integers(0, 3), intervals)


def slots(spans):
    return {slot for start, end in spans for slot in range(start, end)}


@given(tables, tables, tables, intervals)
def test_free_time_is_free_less_busy_inside_within(earlier, free, busy, within):
    graph = graph_of([(0, 1), (2, 3)])
    graph.load_availability(earlier)
    graph.load_availability(free, busy=busy, within=within)
    for person, times in enumerate(graph.snapshot().availability.to_lists()):
        expected = slots(earlier.get(person, []))
        if person in free or person in busy:
            expected = slots(free.get(person, within)) & slots(within) - slots(busy.get(person, []))
        assert slots(zip(times[::2], times[1::2], strict=True)) == expected
        assert times == sorted(set(times))  # merged: nothing touches


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the free time"),
        ({"free": [(0, 1, 2)]}, "or a mapping"),
        ({"busy": {0: [(1, 2)]}}, "give the free time"),
        ({"free": {9: [(1, 2)]}}, "no node with id 9"),
        ({"free": {0: [(1, 2)]}, "busy": {1: [(1, 2)]}}, "1 is in busy but not in free"),
        ({"free": {0: [("2025-01-01", "2025-01-02")]}}, "other times are plain numbers"),
    ],
)
def test_refusals_change_nothing(arguments, message):
    graph = graph_of([(0, 1)])
    graph.load_availability({1: [(3, 4)]})
    with pytest.raises(ValueError, match=message):
        graph.load_availability(**arguments)
    assert (graph.snapshot().availability.to_lists(), graph.time_unit) == ([[], [3, 4]], None)


def test_daily_follows_the_clock_through_a_change_of_summer_time():
    nights = coterie.daily("22:00", "6:00", "2025-03-28", "2025-03-29", "Europe/Paris")
    assert [end.timestamp() - start.timestamp() for start, end in nights] == [8 * 3600, 7 * 3600]
    ((start, end),) = coterie.daily("00:00", "24:00", "2025-01-01", "2025-01-01", "UTC")
    assert end - start == timedelta(1)
    assert [start.day for start, _ in coterie.daily("02:30", "03:15", "2025-03-29", "2025-03-31", "CET")] == [
        29,
        31,
    ]


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (0, "6pm", "start must be"),
        (0, "24:00", "start must be"),
        (1, "18:00+01:00", "with no zone"),
        (2, "1/2/2025", "first must be"),
        (3, "2024-01-01", "before"),
        (4, "Paris", "tz"),
    ],
)
def test_daily_names_the_bad_argument(place, value, message):
    arguments = ["18:00", "22:00", "2025-01-01", "2025-01-02", "UTC"]
    arguments[place] = value
    with pytest.raises(coterie.ArgumentError, match=message):
        coterie.daily(*arguments)
