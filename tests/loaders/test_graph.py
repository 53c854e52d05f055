"""Edge tables as people save them, and what is wrong with broken ones."""

import bz2
import gzip
import lzma
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from coterie.loaders import LoadError, read_graph
from coterie.loaders.io import files


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "edges"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(path, **options)

    return read


def rows(graph):
    columns = graph.ids[graph.source], graph.ids[graph.target], *graph.edge_columns.values()
    return list(zip(*(column.tolist() for column in columns), strict=True))


CLEAN = "source,target,weight\nZoë,Ann Lee,1.5\nAnn Lee,Bob,1200\n"
SAVED = {
    "clean": CLEAN,
    "no final newline": CLEAN[:-1],
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2 in two streams": bz2.compress(CLEAN[:30].encode()) + bz2.compress(CLEAN[30:].encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"'),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "padding": CLEAN.replace(",", " ,\N{NO-BREAK SPACE}"),
    "titles": "Friends, as of May\n,,\nExported,today\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "leading separator": "," + CLEAN.replace("\n", "\n,"),
    "synonyms": CLEAN.replace("source,target,weight", "FROM,To,Weight (kg)"),
    "other order": "weight,dst,src\n1.5,Ann Lee,Zoë\n1200,Bob,Ann Lee\n",
    "unknown names": CLEAN.replace("source,target", "host,guest"),
    "commented header": "# made today\n#" + CLEAN,
    "joined files": CLEAN.replace("1.5\n", "1.5\n\ufeffsource,target,weight\n"),
    "spaces and quotes": '"source" "target" "weight"\n"Zoë" "Ann Lee" 1.5\n"Ann Lee"  Bob 1200 # a remark\n',
}


@pytest.mark.parametrize("block_size", [files.BLOCK_SIZE, 11])
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_reads_the_same(read, monkeypatch, way, block_size):
    monkeypatch.setattr(files, "BLOCK_SIZE", block_size)
    graph = read(SAVED[way])
    assert rows(graph) == [("Zoë", "Ann Lee", 1.5), ("Ann Lee", "Bob", 1200)]
    assert list(graph.edge_columns) == ["weight"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2\n\t2 \t -3  \n% note\n#4 5\n", [(1, 2), (2, -3)]),
        ("1\t2\n2 3\n", [(1, 2), (2, 3)]),
        ("1, 2\n2, 3\n", [(1, 2), (2, 3)]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2, 0.5), (2, 3, 1.5)]),
        ("1;2;0,5\n2;3;1,5\n", [(1, 2, 0.5), (2, 3, 1.5)]),
        ("New York\tLos Angeles\n", [("New York", "Los Angeles")]),
        ("Ann Lee,Bob Ray\n", [("Ann Lee", "Bob Ray")]),
        ("user1 user2\nuser3 user4\n", [("user1", "user2"), ("user3", "user4")]),
        ("u v\nw x\n", [("u", "v"), ("w", "x")]),
        ("u v\n1 2\n", [(1, 2)]),
        ("node1,node2\nann,bob\n", [("ann", "bob")]),
        ("person,friend\nann,bob\n", [("ann", "bob")]),
        ("start,end\nann,bob\n", [("ann", "bob")]),
        ("My own network\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        (",host,guest\n0,5,6\n1,6,7\n", [(5, 6, 0), (6, 7, 1)]),
        ("1 2\n007 2\n", [("1", "2"), ("007", "2")]),
        ("a b 1\nb c 2\n", [("a", "b", 1), ("b", "c", 2)]),
        ("a,b,\nb,c,2\n", [("a", "b", None), ("b", "c", 2)]),
        ("source,target\n1,2\nNA,null\n", [("1", "2"), ("NA", "null")]),
        ("", []),
        ("# nothing\n", []),
        ("source,target,weight,start\n", []),
    ],
)
def test_layout_is_found(read, content, expected):
    assert rows(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# c\n1 2\n\n3\n4 5\n", "line 4: 1 field where other rows have 2"),
        ("1 2 3\n1 2\n4 5\n", "line 1: 3 fields where other rows have 2"),
        ("1 2\r\n" * 300_000 + "3\r\n", "line 300001: 1 field"),
        ('source,target\n"a\nb",c\nd,\n', "line 4: the target is empty"),
        ('source,target\na,b\n"c,d\ne,f\n', "line 3: a quote is never closed"),
        ('source,target\n"a"b,c\n', "line 2: text follows a closing quote"),
        ("source,target,weight\n1,2,heavy\n", "line 2: the weight 'heavy' is not a finite number"),
        ("source,target,weight\n1,2,1e999\n", "line 2: the weight '1e999' is not finite"),
        ("source;target;weight\n1;2;0,5\n1;3;0.5\n", "line 3: .*one decimal mark"),
        ("source,target,distance\n1,2,3\n# c\n2,3,0\n", "line 4: the distance '0' is not positive"),
        ("source,target,start,end\n1,2,5,4\n", "line 2: the end '4' is before the start '5'"),
        ("source,target,end\n1,2,5\n", "no start"),
        ("source,target,start\n1,2,2025-02-30\n", "line 2: the start '2025-02-30' is not"),
        ("source,target,start\n1,2,1.7E+12\n", "line 2: .*in full"),
        ("source,target,start\n1,2,5\n1,2,2025-02-03\n", "line 3: .*mixes numbers and dates"),
        ("source,target,note,note\n1,2,a,b\n", "'note' twice"),
        ("source,target,Weight,weight\n1,2,3,4\n", "'weight' twice"),
        ("source,target,_coterie_x\n1,2,3\n", "reserves"),
        ("source,weight,kind\na,1,b\n", "names no target"),
        ("source,target\n1,2\nTotal,2\n", "line 3: .*totals"),
        ("1\n2\n", "line 1: found no target"),
        ("source,target\n1,2\n#N/A,3\n", "line 3: #N/A is a spreadsheet's error"),
        ("source,target\n1,2\n3,1.23457E+15\n", "line 3: the target .* lost digits"),
        ("1 2\n" * 500 + "3 \0\n", "line 501: a NUL byte"),
        ("é b\n".encode() + b"c \x81\x8d\n", "line 2: .*encoding="),
        ("1 2\n" + "x" * (5 << 20), "line 2: .*longer than"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04" + bytes(40), "zip archive"),
        (gzip.compress(bytes(257) + b"ustar\0" + bytes(300)), "tar archive"),
        ("%%MatrixMarket matrix coordinate\n2 2 1\n1 2 1\n", "Matrix Market"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "web page"),
    ],
    ids=lambda value: ascii(value[:30]) if isinstance(value, str) else None,
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(LoadError, match=f"edges.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "option", "value", "expected"),
    [
        ("source;target;weight\n1;2;1.234\n", "decimal", ",", [(1, 2, 1234)]),
        ('source,target,weight\n1,2,"1,234"\n', "decimal", ",", [(1, 2, 1.234)]),
        ("source,target,date\n1,2,02/01/1970\n", "date_order", "dmy", [(1, 2, 86400)]),
        ("source,target\n#a,b\n", "comment", "", [("#a", "b")]),
        ('source\ttarget\n"a" b\tc\n', "quote", "", [('"a" b', "c")]),
        ("go on\nfrom to\n", "header", False, [("go", "on"), ("from", "to")]),
        ("made,today\nfrom,to\na,b\n", "skip", 1, [("a", "b")]),
        ("Ђура Пеђа\n".encode("cp1251"), "encoding", "cp1251", [("Ђура", "Пеђа")]),
        ("1:2\n", "separator", ":", [(1, 2)]),
        ("source,target,start\n1,2,0.5\n", "time_unit", "s", [(1, 2, 500)]),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(read, content, option, value, expected):
    with pytest.raises(LoadError, match=f"{option}="):
        read(content)
    assert rows(read(content, **{option: value})) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xls"}, "the formats are .*csv, .*edgelist"),
        ({"sep": ","}, "the format options are separator, header"),
        ({"separator": "ab"}, "give punctuation"),
        ({"encoding": "rot13"}, "name of an encoding"),
        ({"time_unit": "h"}, "the units are s, ms, us, ns"),
        ({"default_weight": float("nan")}, "finite"),
        ({"columns": ["source", "weight"]}, "must name source and target"),
        ({"columns": ["source", "target", "weight"]}, "there are 2 columns"),
        ({"columns": ["source", "source"]}, "twice"),
    ],
)
def test_bad_arguments(read, options, message):
    with pytest.raises(LoadError, match=message):
        read("1 2\n", **options)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_damaged_compression(read, compress):
    whole = compress("".join(f"{i} {i * i}\n" for i in range(5000)).encode())
    with pytest.raises(LoadError, match="truncated"):
        read(whole[:-9])
    with pytest.raises(LoadError, match="corrupt"):
        read(whole + whole[:200] + bytes(50) + whole[250:])


def test_missing_sources(tmp_path):
    with pytest.raises(LoadError, match=r"absent\.txt: no such file"):
        read_graph(tmp_path / "absent.txt")
    with pytest.raises(LoadError, match="no data files"):
        read_graph(tmp_path)
    with pytest.raises(LoadError, match="not int"):
        read_graph(3)


def test_konect_first_line_settles_direction_and_roles(read):
    graph = read("% sym signed\n% 1 2 2\n1 2\t-1\t1700000000\n")
    assert graph.report.columns == ("source", "target", "weight", "start")
    assert (rows(graph), graph.directed, graph.time_unit) == ([(1, 2, -1, 1700000000)], False, "s")
    assert read("% asym unweighted\n1 2 \n").directed
    assert not read("% asym unweighted\n1 2\n", directed=False).directed


def test_konect_sides_stay_apart(read):
    graph = read("% bip unweighted\n1 1\n12 1\n")
    assert (rows(graph), graph.report.self_loops) == ([("L1", "R1"), ("L12", "R1")], 0)


def test_dates_get_the_coarsest_exact_unit(read):
    graph = read("from,to,time\n1,2,1970-01-01T01:00:00.25+01:00\n2,3,1970-01-02\n")
    assert (rows(graph), graph.time_unit) == ([(1, 2, 250), (2, 3, 86_400_000)], "ms")
    assert "UTC" in str(graph.report)
    with pytest.raises(LoadError, match=r"line 2: .*whole number of seconds"):
        read("from,to,time\n1,2,1970-01-01T01:00:00.25Z\n", time_unit="s")


def test_a_folder_is_one_graph_under_one_id_rule(tmp_path):
    (tmp_path / "a.csv").write_text("source,target,weight\n1,2,1\n")
    (tmp_path / "b.csv").write_text("weight,to,from\n0.5,10,2\n")
    (tmp_path / "nodes.csv").write_text("id,age\nx,30\n2,40\n")
    (tmp_path / "README.md").write_text("Not data")
    graph = read_graph(tmp_path, nodes=tmp_path / "nodes.csv")
    assert graph.ids.tolist() == ["1", "10", "2", "x"]
    assert rows(graph) == [("1", "2", 1), ("2", "10", 0.5)]
    assert graph.node_columns["age"].tolist() == [None, None, 40, 30]
    assert read_graph(tmp_path).node_columns["age"].tolist() == [None, None, 40, 30]
    with pytest.raises(LoadError, match="same columns"):
        read_graph([tmp_path, (tmp_path / "nodes.csv").rename(tmp_path / "people.csv")])
    (tmp_path / "people.csv").rename(tmp_path / "nodes.csv")
    (tmp_path / "c.csv").write_text("source,target,weight\n1,2,3\n4,5,\n")
    with pytest.raises(LoadError, match=r"c\.csv, line 3"):
        read_graph([tmp_path / "a.csv", tmp_path / "c.csv"])


def test_a_data_frame_reads_like_a_table():
    times = pd.to_datetime(["1970-01-01 01:00:01", "1970-01-01 01:00:02"]).tz_localize("Europe/Paris")
    frame = pd.DataFrame(
        {"From": ["a", "b"], "To": pd.Categorical(["b", "c"]), "time": times, "n": pd.array([2**60, None])}
    )
    graph = read_graph(frame)
    assert rows(graph) == [("a", "b", 1, 2**60), ("b", "c", 2, None)]
    assert (graph.time_unit, graph.directed) == ("s", True)
    assert "UTC" not in str(graph.report)
    assert rows(read_graph(pd.DataFrame(np.array([[1, 2], [3, 4]])))) == [(1, 2), (3, 4)]
    assert rows(read_graph(frame.iloc[:0])) == []


@pytest.mark.parametrize(
    ("column", "values"),
    [("target", [1, None]), ("weight", [1.0, np.nan]), ("start", pd.to_datetime(["2025-01-01", None]))],
)
def test_a_gap_in_a_data_frame_is_named_by_its_label(column, values):
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], column: values}, index=["x", "y"])
    with pytest.raises(LoadError, match=f"row y: the {column} is (empty|missing)"):
        read_graph(frame)


def test_an_edge_list_needs_no_pandas(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n")
    script = (
        "import sys; from coterie.loaders import read_graph; read_graph('edges.txt');"
        "print(sorted({'pandas', 'pyarrow'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "[]"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
@pytest.mark.timed
def test_signals_are_handled_all_through_a_big_read(tmp_path):
    (tmp_path / "big.txt").write_text("".join(f"user{i} user{i * 7919 % 10**6}\n" for i in range(10**6)))
    handled = [time.process_time()]
    previous = signal.signal(signal.SIGPROF, lambda *_: handled.append(time.process_time()))
    signal.setitimer(signal.ITIMER_PROF, 0.005, 0.005)
    try:
        graph = read_graph(tmp_path / "big.txt")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert np.diff([*handled, time.process_time()]).max() < 0.5
    assert graph.ids.tolist() == sorted(f"user{i}" for i in range(10**6))


def test_an_id_in_two_spellings_is_a_warning(read):
    assert "2 and 2.0 are two nodes" in read("source,target\n1,2.0\n2,3.0\n").warnings[0]


@pytest.mark.parametrize("text", ["ann bob\nbob 7\n7 8\n", "bob,ann\n7,bob\n8,7\n"])
def test_words_above_numbers_are_ids_if_they_come_again(file, text):
    assert read_graph(file(text)).ids.tolist() == ["7", "8", "ann", "bob"]
