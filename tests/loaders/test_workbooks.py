"""Workbooks as people keep them."""

import gzip
import io
import zipfile
from datetime import date, datetime

import pytest

from coterie.loaders import LoadError, read_graph
from coterie.loaders.formats import workbooks
from coterie.loaders.intervals import read_intervals
from coterie.loaders.nodes import read_nodes
from support.documents import ods, xls, xlsx

pytest.importorskip("python_calamine")

HEADER = ["From", "To", "Weight"]
ROWS = [[1.0, 2.0, 1.234], [2, 123456789012345, 3]]
EXPECTED = [(1, 2, 1.234), (2, 123456789012345, 3)]
PEOPLE = [["id", "code"], [1, "007"], [9, "#N/A"]]


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_graph, **options):
        (tmp_path / "book").write_bytes(content)
        return reader(tmp_path / "book", **options)

    return read


def rows(graph):
    columns = graph.ids[graph.source], graph.ids[graph.target], *graph.edge_columns.values()
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (xlsx(A=[HEADER, *ROWS], Empty=[]), {"decimal": ","}),
        (
            xlsx(A=[["Calls"], [], *([None, None, *row] for row in (HEADER, ROWS[0], [], HEADER, ROWS[1]))]),
            {},
        ),
        (gzip.compress(xlsx(Notes=[["Made in May"]], A=[HEADER, *ROWS])), {}),
        (xlsx(A=[HEADER], B=[HEADER, *ROWS]), {"sheet": 2}),
        (xlsx(A=[HEADER], B=[[7, 8, 9], HEADER, *ROWS]), {"sheet": "b", "skip": 1}),
        (ods([HEADER, *ROWS]), {}),
        (xls(ROWS), {"columns": ["source", "target", "weight"]}),
    ],
    ids=["decimal", "margins", "notes", "by number", "by name", "ods", "xls"],
)
def test_variants_give_one_graph(read, content, options):
    assert rows(read(content, **options)) == EXPECTED


def test_one_workbook_holds_edges_nodes_and_free_time(read):
    free = [["person", "start", "end"], [1, date(1970, 1, 2), datetime(1970, 1, 2, 0, 1, 1)]]
    book = xlsx(Nodes=PEOPLE, Edges=[HEADER, *ROWS], Free=free)
    graph = read(book)
    assert (rows(graph), graph.ids.tolist()) == (EXPECTED, [1, 2, 9, 123456789012345])
    assert graph.node_columns["code"].tolist() == ["007", None, None, None]
    assert "an error such as #N/A were read as empty: 1" in str(graph.report)
    assert "not read: 'Free'" in str(graph.report)
    assert read(book, read_nodes).ids.tolist() == [1, 9]
    intervals = read(book, read_intervals)
    assert (intervals.start.tolist(), intervals.end.tolist()) == ([86400], [86461])


def test_a_formula_with_no_value_is_not_passed_over_in_silence(read):
    assert "1 formulas" in read(xlsx(A=[HEADER, *ROWS, ["=A2"]])).warnings[0]


def swollen():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(65 << 20))
    return content.getvalue()


FAULTS = {
    "any of the sheets 'May', 'June'; say which with sheet=": lambda: xlsx(May=[HEADER, *ROWS], June=ROWS),
    "sheet A, row 4: the target is empty": lambda: xlsx(A=[HEADER, ROWS[0], [], [1, None, 2]]),
    "row 2: the target is empty": lambda: ods([HEADER, [1, "#N/A", 1]]),
    "sheet A, row 2: the source .* rounds": lambda: xlsx(A=[HEADER, [1234567890123456789, 1, 1]]),
    "stray cell": lambda: xlsx(A={"A1": 1, "XFD1048576": 1}),
    "far larger": lambda: xlsx(A={"A1": 1, "T1048576": 1}),
    "offset 900: .*truncated": lambda: xlsx(A=ROWS)[:900],
    "corrupt": lambda: xls(ROWS)[:600],
    "unpacks to more": swollen,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(read, monkeypatch, message):
    monkeypatch.setattr(workbooks, "MEMORY_PER_BYTE", 2)
    with pytest.raises(LoadError, match=f"book.*{message}"):
        read(FAULTS[message]())


def test_an_unknown_sheet(read):
    with pytest.raises(LoadError, match="no sheet '3'; sheet= takes one of 'A', 'B'"):
        read(xlsx(A=ROWS, B=ROWS), sheet=3)


def test_the_missing_library_is_named(read, monkeypatch):
    monkeypatch.setattr(workbooks, "find_spec", lambda name: None)
    with pytest.raises(LoadError, match=r"coterie\[excel\]"):
        read(xlsx(A=ROWS))
