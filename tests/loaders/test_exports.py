"""The files that other tools write, and the warnings for guesses that could be wrong."""

import gzip
import json
import re
import warnings

import networkx as nx
import pandas as pd
import pytest

import coterie
from support.shared import shared

PARIS = dict(tz="Europe/Paris")
# The nodes and edges of each, and its options.
CASES = {
    **dict.fromkeys(
        ["zeek-conn.log", "argus.binetflow", "cic-flows.csv", "tshark.csv", "wireshark.csv"], (3, 2)
    ),
    **dict.fromkeys(["bloom-graph.csv", "apoc-query.csv", "browser-export.csv"], (3, 3)),
    **dict.fromkeys(["apoc-all.json", "apoc-same-id.graphml", "gephi.gml"], (2, 1)),
    **dict.fromkeys(["admin-folder", "apoc-all.csv", "gds-export", "pajek.net"], (4, 2)),
    **dict.fromkeys(["small.gexf", "node-link.json", "nx.adjlist", "nr-commas.edges"], (4, 4)),
    **dict.fromkeys(["nfdump-aggregated.csv", "apoc-labels-key.graphml", "np-weights.edgelist"], (3, 2)),
    "admin-id-spaces.csv": (6, 5),
    "admin-typed-weight.csv": (4, 5),
    "ratings-two-id-spaces.csv": (6, 5, dict(two_mode=True)),
    "ratings.dat": (5, 4, dict(separator="::", two_mode=True)),
    "simple.sif": (5, 4),
    "lone-node.sif": (4, 3),
    "size-in-comment.mtx": (5, 3),
    "central-european.csv": (3, 2, dict(encoding="cp1250")),
}

pytestmark = pytest.mark.filterwarnings("error::coterie.DataWarning")


def rows(graph):
    return graph.to_pandas().astype(object).where(pd.notna, None).to_dict("records")


def nodes(graph):
    return dict(graph.to_networkx().nodes(data=True))


@pytest.fixture
def read(tmp_path):
    """Reads one text, or a folder of them by name."""

    def read(content, name="file.csv", **options):
        for each, text in (content if isinstance(content, dict) else {name: content}).items():
            (tmp_path / each).write_bytes(text if isinstance(text, bytes) else text.encode())
        return coterie.read(tmp_path if isinstance(content, dict) else tmp_path / name, **options)

    return read


@pytest.mark.parametrize("name", CASES)
def test_the_sample_exports(name):
    n_nodes, n_edges, *options = CASES[name]
    graph = coterie.read(shared(f"cases/exports/{name}"), **dict(*options))
    assert (graph.n_nodes, graph.n_edges) == (n_nodes, n_edges)


def test_published_files_give_no_warning():
    graphs, caida = shared("data/graphs"), shared("data/formats/caida")
    small = [file for file in (*graphs.glob("*.gz"), *caida.iterdir()) if file.stat().st_size < 1 << 21]
    assert len([coterie.read(file) for file in small if "lastLocation" not in file.name]) > 15


@pytest.mark.parametrize(
    ("content", "doubt", "remedy"),
    [
        ("userId,movieId\n1,1\n1,2\n", "share numbers.*two_mode=True", dict(two_mode=True)),
        ("caller,callee\nann,bob\n", "took 'caller' for the source.*columns=", dict(columns="source,target")),
        ("1 2 3 4\n5 6 7 8\n", "ends were taken by their place; columns=", dict(columns="_,source,target,_")),
        ("Von,Nach\nann,bob\nbob,cy\n", "line 1 was read as a row; header=True", dict(header=False)),
        (
            "source,target,age\n1,2,30\n2,3,4O\n3,4,50\n",
            "'4O'.*is no number.*columns=",
            dict(columns="source,target,_"),
        ),
        ("source,target\nRené,Zoë\n".encode("cp1252"), "Windows-1252; encoding=", dict(encoding="cp1252")),
    ],
)
def test_a_guess_warns_and_names_an_option_that_settles_it(read, content, doubt, remedy):
    with pytest.warns(coterie.DataWarning, match=doubt):
        read(content)
    assert read(content, **remedy).n_edges


KINDS_OF_PREFIX = [
    ("user,movie\n", dict(two_mode=True)),
    (":START_ID(User),:END_ID(Movie)\n", {}),
    ("% bip unweighted\n", {}),
]


@pytest.mark.parametrize(("header", "options"), KINDS_OF_PREFIX)
@pytest.mark.parametrize(
    ("row", "doubt"),
    [("3,4O", "'4O' .* if that is a slip"), ("3,2.0\n4,5.0", "2 and 2.0 are two"), ("NULL,NULL", "id NULL")],
)
def test_a_prefix_hides_no_doubtful_id(read, header, options, row, doubt):
    with pytest.warns(coterie.DataWarning) as caught:
        read(f"{header}1,1\n1,2\n2,2\n{row}\n", **options)
    assert any(re.search(doubt, str(each.message)) for each in caught)


@pytest.mark.parametrize(("header", "options"), KINDS_OF_PREFIX)
@pytest.mark.parametrize(("row", "cause"), [("3,1.23457E+15", "lost digits"), ("Total,5", "row of totals")])
def test_a_prefix_hides_no_broken_id(read, header, options, row, cause):
    with pytest.raises(coterie.LoadError, match=cause):
        read(f"{header}1,1\n1,2\n2,2\n{row}\n", **options)


def test_numbered_users_of_named_things_give_no_warning(read):
    assert read("user,movie\n1,Up\n2,Up\n2,1917\n3,Jaws\n", two_mode=True).n_nodes == 6


def test_a_protocol_may_be_padded(read):
    graph = read('No.,Time,Source,Destination,Protocol\n1,0.5,a,b," TCP "\n')
    assert graph.to_pandas()["protocol"].tolist() == [6]


def test_small_times_and_durations_may_have_an_exponent(read):
    packets = "No.,Time,Source,Destination,Protocol\n1,0E-06,a,b,TCP\n2,4.2e-05,b,c,TCP\n3,1.5,c,d,TCP\n"
    graph = read(packets)
    assert (graph.time_unit, graph.to_pandas()["start"].tolist()) == ("us", [0, 42, 1_500_000])
    flows = "StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport\n1700000000,8e-06,tcp,a,1,->,b,2\n"
    (flow,) = read(flows).to_pandas().itertuples()
    assert flow.end - flow.start == 8


def test_the_command_line_warns_in_its_own_words(file, command):
    with warnings.catch_warnings(action="always"):
        printed = command("cores", file("userId,movieId\n1,1\n1,2\n", ".csv"))
    assert re.search(r"warning: .*--two-mode.*--one-mode", printed.err)


def test_one_graph_twice_in_a_folder(read):
    with pytest.warns(coterie.DataWarning, match="hold the same edges"):
        read({"a.txt": "1 2\n2 3\n", "a.txt.gz": gzip.compress(b"2 3\n1 2\n"), "b.txt": "4 5\n5 6\n"})


def test_side_files_of_caida_are_passed_over(read):
    files = {
        "20250101.as-rel.txt": "1|2|-1\n",
        "20250101.ppdc-ases.txt": "1 1 2\n",
        "x-dns-names.txt": "1\ta\tb\n",
    }
    assert read(files).n_edges == 1


def test_the_importers_types_id_spaces_and_header_files(read):
    graph = read(
        {
            "people_header.csv": "code:ID(Person),zip:string,tags:string[],:IGNORE,:LABEL\n",
            "people_1.csv": "1,1234,a;b,x,Person\n2,56,,y,Person\n",
            "clubs.csv": "id:ID(Club),size:int\n1,7\n",
            "member.csv": ":START_ID(Person),weight:float,:END_ID(Club),:TYPE\n1,2.5,1,IN\n",
        }
    )
    assert rows(graph) == [dict(source="Person:1", target="Club:1", weight=2.5, predicate="IN")]
    assert nodes(graph) == {
        "Club:1": dict(size=7),
        "Person:1": dict(zip="1234", tags=["a", "b"], labels=["Person"]),
        "Person:2": dict(zip="56", labels=["Person"]),
    }


def test_apoc_bloom_and_browser_give_the_same_graph(read):
    def node(id, name):
        return dict(identity=id, labels=["P"], properties=dict(name=name))

    knows = dict(identity=0, start=1, end=2, type="KNOWS", properties=dict(weight=3))
    path = dict(start=node(1, "Ada"), end=node(2, "Bo"), segments=[dict(relationship=knows)], length=1)
    for content in (
        "_id,_labels,name,_start,_end,_type,weight\n1,:P,Ada,,,,\n2,:P,Bo,,,,\n,,,1,2,KNOWS,3\n",
        "~start_node_id,~start_node_property_name,~relationship_type,~relationship_property_weight,"
        "~end_node_id,~end_node_property_name\n1,Ada,KNOWS,3,2,Bo\n",
        json.dumps([dict(p=path), dict(r=knows)], indent=2),
    ):
        graph = read(content)
        assert rows(graph) == [dict(source=1, target=2, predicate="KNOWS", weight=3)]
        assert [each["name"] for each in nodes(graph).values()] == ["Ada", "Bo"]


def test_a_querys_columns_and_domain_names_that_look_like_them(read):
    assert rows(read("p.born,p.name,r.weight,m.title\n1956,Tom,2,Big\n")) == [
        {"source": "Tom", "target": "Big", "weight": 2, "p.born": 1956}
    ]
    assert read("t.co,x.com\nx.com,a.org\n").n_edges == 2


def test_flow_logs(read):
    flow = dict(source="10.0.0.1", target="10.0.0.2", start=1740823200500, end=1740823202000)
    flow |= dict(source_port=40001, target_port=22, protocol=6)
    zeek = {"ts": 1740823200.5, "id.orig_h": "10.0.0.1", "id.orig_p": 40001, "id.resp_h": "10.0.0.2"}
    zeek |= {"id.resp_p": 22, "proto": "tcp", "duration": 1.5}
    for content in (
        json.dumps(zeek) + "\n",
        "#separator \\x09\n#fields\t" + "\t".join(zeek) + "\n" + "\t".join(map(str, zeek.values())) + "\n",
        "StartTime;Dur;Proto;SrcAddr;Sport;DstAddr;Dport\n"
        "2025/03/01 10:00:00.5;1,5;tcp;10.0.0.1;40001;10.0.0.2;22\n",
        " Source IP, Source Port, Destination IP, Destination Port, Protocol, Timestamp, Flow Duration\n"
        "10.0.0.1,40001,10.0.0.2,22,6,2025-03-01 10:00:00.5,1500000\n",
    ):
        assert rows(read(content)) == [flow]


def test_tshark_with_both_kinds_of_port_and_a_frame_that_is_not_ip(read):
    graph = read("frame.time_relative,ip.src,ip.dst,tcp.dstport,udp.dstport\n0,a,b,22,\n1,,,,\n2,b,c,,53\n")
    assert [(row["start"], row["target_port"]) for row in rows(graph)] == [(0, 22), (2, 53)]
    assert graph.time_unit == "s"


@pytest.mark.parametrize(
    ("start", "end"), [("03-30 01:59:50", "03-30 03:00:10"), ("10-26 02:59:50", "10-26 02:00:10")]
)
def test_a_flow_keeps_its_length_across_a_change_of_the_clocks(read, start, end):
    for content in f"ts,td,sa,da\n2025-{start},20,a,b\n", f"ts,te,td,sa,da\n2025-{start},2025-{end},20,a,b\n":
        (row,) = rows(read(content, **PARIS))
        assert row["end"] - row["start"] == 20


def test_undated_flows_are_left_out_with_a_warning(read):
    with pytest.warns(coterie.DataWarning, match="flows with no date: 1, the first at .*line 2"):
        assert read("ts,td,sa,da\n0000-00-00 00:00:00,0,a,b\n2025-01-01 10:00:00,1,b,c\n").n_events == 1


@pytest.mark.parametrize("format", ["gexf", "pajek", "adjlist", "json"])
def test_what_networkx_writes(tmp_path, format):
    graph, file = nx.relabel_nodes(nx.les_miserables_graph(), str), tmp_path / f"graph.{format}"
    graph.add_node("Alone")
    if format == "json":
        file.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    else:
        getattr(nx, f"write_{format}")(graph, file)
    found = coterie.read(file).to_networkx()
    assert set(found) == set(graph)
    assert set(map(frozenset, found.edges)) == set(map(frozenset, graph.edges))
    assert found.size("weight") == graph.size(None if format == "adjlist" else "weight")


def test_pajeks_sections(read):
    graph = read("*Vertices 4\n*Arcs\n*Edgeslist\n1 2 3\n*Edges\n3 4 1 c Blue\n")
    assert rows(graph) == [dict(source=a, target=b) for a, b in ((1, 2), (1, 3), (3, 4))]
    assert not graph.to_networkx().is_directed()
    with pytest.raises(coterie.LoadError, match="line 3: the target 'number 9' is the id of no node"):
        read("*Vertices 2\n*Arcs\n1 9\n")


def test_an_invitation_that_the_owner_declined_is_not_busy():
    graph = coterie.read(shared("cases/exports/declined-pair.txt"))
    graph.load_availability(
        shared("cases/exports/declined"), within=("2025-03-14T18:00Z", "2025-03-14T22:00Z")
    )
    assert graph.group("ada@example.org", 2, duration="4h").status == "optimal"


@pytest.mark.parametrize(
    ("text", "edge"),
    [
        (":Start Id(Member),role,:End Id(Club)\n1,chair,1\n", ("Member:1", "Club:1")),
        ("~START_NODE_ID,~START_NODE_LABELS,~END_NODE_ID\n1,Person,2\n", (1, 2)),
        ("~Start Node Id,~Start Node Labels,~End Node Id\n1,Person,2\n", (1, 2)),
        (
            "#separator \\x09\r#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\r"
            "1.5\tC1\t10.0.0.1\t5000\t10.0.0.2\t80\r",
            ("10.0.0.1", "10.0.0.2"),
        ),
    ],
)
def test_a_header_in_other_case_spacing_or_line_ends(read, text, edge):
    assert [(row["source"], row["target"]) for row in rows(read(text))] == [edge]
