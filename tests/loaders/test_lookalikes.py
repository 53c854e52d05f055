"""Files that would load as something else than they are, were they taken at face value."""

import io
import zipfile

import pytest

from coterie.loaders import LoadError, read_graph, read_intervals
from support.documents import xlsx

PATH = [(1, 2), (2, 3)]
EVENING = 1741116600  # 2025-03-04 19:30 UTC
GML = 'graph [ node [ id 0 label "{}" ] node [ id 1 label "b" ] edge [ source 0 target 1 value 2 ] ]'
FLOWS = [
    "ts,te,sa,da,sp,dp,pr,ipkt,ibyt",
    "2025-03-04 19:30:00,2025-03-04 19:30:00.0001,a,b,1,2,UDP,1,55",
    "Summary,,,,,,,,",
    "flows,bytes,packets,avg_bps,avg_pps,avg_bpp,,,",
    "1,55,1,0,0,55,,,",
]


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def rows(graph, *names):
    columns = graph.ids[graph.source], graph.ids[graph.target], *(graph.edge_columns[name] for name in names)
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ("id,user_id,friend_id\n4,1,2\n9,2,3\n", (), PATH),
        ("id,friend_id,group_id\n1,2,7\n1,3,7\n", (), [(1, 2), (1, 3)]),
        ("id,parent_id,team_id\n1,2,7\n2,3,7\n", (), PATH),
        (" source | target\n--------+-------\n 1 | 2\n 2 | 3\n(2 rows)\n\n", (), PATH),
        ("+---+---+\r| a | b |\r+---+---+\r| 1 | 2 |\r| 2 | 3 |\r+---+---+\r2 rows in set\r", (), PATH),
        ("who whom\r\n--- ----\r\na b\r\n\r\n(1 rows affected)", (), [("a", "b")]),
        ("| from | to |\n|:-|-:|\n| 1 | 2 |\n| 2 | 3 |\n", (), PATH),
        ('"a" "b"\n"4" 1 2\n"9" 2 3\n', (), PATH),
        (
            "1 2 {'weight': 3, 'k': 'a b'}\n2 3 {'weight': 4}\n",
            ("weight", "k"),
            [(1, 2, 3, "a b"), (2, 3, 4, None)],
        ),
        ("1 2 {}\n2 3 {}\n", (), PATH),
        (
            "a likes b 1\nb knows c 5\n",
            ("predicate", "column4"),
            [("a", "b", "likes", 1), ("b", "c", "knows", 5)],
        ),
        ("a likes a 2025-03-04T19:30\n", ("start",), [("a", "a", EVENING)]),
        ("source,target,date,time\n1,2,2025-03-04,19:30\n", ("start",), [(1, 2, EVENING)]),
        ("1 2 1\n2 3 1\n3 1 1\n", (), [*PATH, (3, 1)]),
        ("NA US\n", (), [("NA", "US")]),
    ],
)
def test_read_with_no_doubt_but_of_the_ends(write, text, names, expected):
    graph = read_graph(write(text))
    assert rows(graph, *names) == expected
    assert all("the ends" in warning for warning in graph.warnings)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a,b\nc,NULL\n", "the id NULL"),
        ("a\tb\nc\t\\N\n", "the id \\N"),
        ("1 2\n2 NA\n", "the id NA"),
        ("0 0 1 0.25\n2 1 2 0.5\n4 3 4 0.75\n", 'format="roads"'),
        ("0 1 0\n1 0 1\n0 1 0\n", "from_scipy"),
        ("Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", "only some edges"),
    ],
)
def test_warned_of(write, text, warning):
    assert warning in read_graph(write(text)).warnings[-1]


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("m.csv", ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "from_scipy"),
        ("m.csv", ",0,1\n0,0,1\n1,1,0\n", "from_scipy"),
        ("m.txt", "0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n", "from_scipy"),
        ("g.lgl", "# a\nb 2\n", "LGL"),
        ("g.txt", "1 2 {}\n2 3 {'w': f(1)}\n", "line 2: .* write_edgelist"),
        ("g.txt", "from to\n1 5 6\n2 6 7\n", "R's row names"),
        ("g.csv", "Time,Source,Destination\n0.000120,a,b\n", "time_unit=$"),
        ("g.csv", "source,target,date,time\n1,2,2025-03-04,19:30\n1,2,2025-03-04,\n", "line 3: .* missing"),
    ],
)
def test_refused(write, name, text, reason):
    with pytest.raises(LoadError, match=reason):
        read_graph(write(text, name))


@pytest.mark.parametrize(
    ("other", "n_rows", "n_warnings"),
    [("x-labels.txt", 2, 0), ("x.node_labels", 2, 0), ("x.types", 3, 1), ("x-2.txt", 3, 0)],
)
def test_side_files(write, other, n_rows, n_warnings):
    files = [write("1 2\n2 3\n", "x.txt"), write("1 7\n", other)]
    graph = read_graph(files[0].parent)
    assert (graph.report.rows, len(graph.warnings)) == (n_rows, n_warnings)
    assert "x.txt (2 rows)" in str(graph.report)
    assert other in str(graph.report)
    assert read_graph(files).report.rows == 3


def test_nodes_of_gml_files(write):
    one, other = write(GML.format("a"), "1.gml"), write(GML.format("z"), "2.gml")
    assert "the node 0 has two values of 'label'" in read_graph([one, other]).warnings[-1]
    assert not read_graph([one, one]).warnings
    renamed = read_graph(one, nodes=write("id,label\n0,y\n"))
    assert (renamed.node_columns["label"].tolist(), renamed.warnings) == (["y", "b"], ())
    by_label = read_graph(one, nodes=write("id,age\na,1\nb,2\n"))
    assert "2 are a node's label" in by_label.warnings[0]
    assert "stay isolated: 2" in str(by_label.report)
    assert "weight" not in str(read_graph(one, columns=["target", "source", "_"]).report)


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
def test_relationships_saved_again(write, separator):
    def kinds(text, **options):
        return rows(read_graph(write(text.replace("|", separator), "20250901.as-rel.txt"), **options), "kind")

    assert kinds("1|2|-1\n2|3|0\n") == kinds("1|2|-1|bgp\n2|3|0|mlp\n", separator=separator)
    assert kinds("1|2|-1\n2|3|0\n") == [(1, 2, -1), (2, 3, 0)]
    assert kinds("1|2|-1\n2|3|0\n3|2|0\n")[0] == (1, 2, 1)


def test_roads_in_capitals(write):
    write("0 -121.5 41.5\n1 -121.25 41.25\n", "R.CNODE")
    graph = read_graph(write("7 0 1 0.5\n", "R.CEDGE"))
    assert (rows(graph, "distance"), graph.node_columns["latitude"][0]) == ([(0, 1, 0.5)], 41.5)


@pytest.mark.parametrize("kind", ["Directed", "Undirected"])
def test_gephi_states_the_direction(write, kind):
    graph = read_graph(write(f"Source,Target,Type\n1,2,{kind}\n"))
    assert graph.directed == (kind == "Directed")
    assert "1 row of" in str(graph.report)


@pytest.mark.parametrize("header", ["id,date,start,end", "Name,Date,From,To"])
def test_free_time_by_day(write, header):
    free = read_intervals(write(f"{header}\nann,4 Mar 2025,19:30,9 pm\n"))
    assert (free.start.tolist(), free.end.tolist()) == ([EVENING], [EVENING + 5400])


@pytest.mark.parametrize(
    ("separator", "quote", "end"), [(",", "", "\r"), (";", "", "\n"), (",", '"', "\r\n")]
)
def test_flows_saved_again(write, separator, quote, end):
    lines = (separator.join(quote + field + quote for field in line.split(",")) for line in FLOWS)
    file = write(end.join(lines) + end)
    assert rows(read_graph(file), "bytes") == [("a", "b", 55)]
    with pytest.raises(LoadError, match="leave time_unit= out"):
        read_graph(file, time_unit="ms")


def test_workbook_with_placeholders_and_a_second_table(write):
    pytest.importorskip("python_calamine")
    book = zipfile.ZipFile(io.BytesIO(xlsx(A=[["from", "to"], ["a", "=1+1"], [], ["id", "age"], ["a", 31]])))
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as saved:
        for name in book.namelist():
            content = book.read(name)
            for empty in b"<v></v>", b"<v/>", b"<v />":
                content = content.replace(empty, b"<v>0</v>")
            saved.writestr(name, content)
    table, formulas = read_graph(write(copy.getvalue())).warnings
    assert "row 4: this looks like the header of a second table" in table
    assert "1 formulas" in formulas
