from datetime import UTC, datetime

import pandas as pd
import pytest

from coterie.loaders import LoadError, read_intervals, read_nodes


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "table.csv").write_text(content, encoding="utf-8")
        return tmp_path / "table.csv"

    return saved


def intervals(table):
    return list(zip(table.ids[table.owner].tolist(), table.start.tolist(), table.end.tolist(), strict=True))


@pytest.mark.parametrize(
    ("cells", "dtype", "values"),
    [
        (["1", "-2"], "int64", [1, -2]),
        (["1", "2.5"], "float64", [1, 2.5]),
        (['"1,200.5"', "\N{MINUS SIGN}2"], "float64", [1200.5, -2]),
        (["9007199254740993", "NA"], "object", [2**53 + 1, None]),
        (["9007199254740993", "0.5"], "object", ["9007199254740993", "0.5"]),
        (["01234", "5"], "object", ["01234", "5"]),
        (["555 123 456", "5"], "object", ["555 123 456", "5"]),
        (["TRUE", "false"], "bool", [True, False]),
        (["true", ""], "object", [True, None]),
        (["NA", "SE"], "object", ["NA", "SE"]),
        (["", ""], "object", [None, None]),
    ],
)
def test_a_property_gets_the_simplest_exact_type(saved, cells, dtype, values):
    column = read_nodes(saved(f"id,p\n1,{cells[0]}\n2,{cells[1]}\n")).columns["p"]
    assert (column.dtype, column.tolist()) == (dtype, values)


@pytest.mark.parametrize(
    "content",
    ["id,city\n9,Oslo\n2,Rome\n", "Guests\ncity;Node ID\nOslo;9\nRome;2\n", "no,city\n9,Oslo\n2,Rome\n"],
)
def test_properties_are_aligned_with_sorted_ids(saved, content):
    nodes = read_nodes(saved(content))
    assert (nodes.ids.tolist(), nodes.columns["city"].tolist()) == ([2, 9], ["Rome", "Oslo"])


@pytest.mark.parametrize(
    ("content", "ids"),
    [("id\nAnn Lee\nBob Ray\n", ["Ann Lee", "Bob Ray"]), ("3\n1\n", [1, 3]), ("1,admin\n2,user\n", [1, 2])],
)
def test_bare_lists_of_nodes(saved, content, ids):
    assert read_nodes(saved(content)).ids.tolist() == ids


@pytest.mark.parametrize(
    ("content", "message"),
    [("id,a\n1,x\n2,y\n1,z\n", "line 4: the id '1' is also at line 2"), ("id,free\n1,x\n", "reserved")],
)
def test_bad_node_tables(saved, content, message):
    with pytest.raises(LoadError, match=message):
        read_nodes(saved(content))


def test_a_name_is_the_id_only_in_first_place(saved):
    assert read_nodes(saved("name,badge\nAnn,b7\n")).ids.tolist() == ["Ann"]
    assert read_nodes(saved("badge,name\nb7,Ann\n")).ids.tolist() == ["b7"]


def test_the_index_of_a_frame_may_hold_the_ids():
    nodes = read_nodes(pd.DataFrame({"id": ["b", "a"], "name": ["Bob", "Ann"]}).set_index("id"))
    assert (nodes.ids.tolist(), nodes.columns["name"].tolist()) == (["a", "b"], ["Ann", "Bob"])


@pytest.mark.parametrize("header", ["", "id,start,end\n", "Person,From,To\n", "who,start,end\n"])
@pytest.mark.parametrize("unit", [None, "ms"])
def test_integer_intervals_are_taken_as_they_are(saved, header, unit):
    table = read_intervals(saved(header + "7,1700000000,1700000005\n3,2,2\n"), time_unit=unit)
    assert (intervals(table), table.time_unit) == ([(7, 1700000000, 1700000005), (3, 2, 2)], unit)


@pytest.mark.parametrize(
    "row",
    [
        "a,1970-01-13 13:00,1970-01-14",
        "a,1970-01-13T14:00:00+01:00,1970-01-13T24:00Z",
        "a;13.01.1970 13:00;14.01.1970 00:00",
        "a\t1/13/1970 1:00 PM\t1/14/1970 12:00 AM",
        'a,13 Jan 1970 13:00,"January 14, 1970"',
    ],
)
def test_dates_are_converted(saved, row):
    table = read_intervals(saved(row))
    assert (intervals(table), table.time_unit) == ([("a", 1083600, 1123200)], "s")
    assert intervals(read_intervals(saved(row), time_unit="ms")) == [("a", 1083600000, 1123200000)]


def test_a_frame_of_datetimes():
    times = pd.to_datetime([-1, 60], unit="s")
    table = read_intervals(pd.DataFrame({"id": [1], "start": times[:1], "end": times[1:]}))
    assert (intervals(table), table.time_unit) == ([(1, -1, 60)], "s")
    assert "UTC" in table.notes[0]


def test_a_mapping_keeps_people_with_no_intervals():
    table = read_intervals({5: [(1, 2), (4, 6)], 2: []})
    assert (table.ids.tolist(), intervals(table), table.time_unit) == ([2, 5], [(5, 1, 2), (5, 4, 6)], None)
    dated = read_intervals({"a": [(datetime(1970, 1, 1, tzinfo=UTC), "1970-01-01 00:01")]})
    assert (intervals(dated), dated.time_unit, len(dated.notes)) == ([("a", 0, 60)], "s", 1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"a": [(2, 1)]}, "'a': the end 1 is before the start 2"),
        ({"a": (1, 2)}, "list of .start, end. pairs"),
        ({"a": [(1, "2025-01-01")]}, "mix dates with integers"),
        ("id,start,end\n1,2,3\n1,5,4\n", "line 3: the end '4' is before"),
        ("id,start,end\n1,2.5,3\n", "line 2: .*not a whole number"),
        ("id,start\n1,2\n", "found no end"),
    ],
)
def test_bad_intervals(saved, source, message):
    with pytest.raises(LoadError, match=message):
        read_intervals(saved(source) if isinstance(source, str) else source)
