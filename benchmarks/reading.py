"""From a file to a graph in memory, beside NetworKit's reader, and beside pandas with igraph."""

import gzip
import tempfile
from pathlib import Path

from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, median_time
from benchmarks.report import BenchmarkLog

REPEATS = 7


def _coterie(file: Path) -> tuple[float, int, float]:
    import coterie

    seconds, graph = median_time(lambda: coterie.read(file), REPEATS)
    return seconds, graph.n_edges, graph.snapshot().nbytes / (12 * graph.n_edges + 32 * graph.n_nodes)


def _networkit(file: Path) -> tuple[float, int]:
    """Its fastest way, which takes ids as positions and so adds nodes for the gaps among them."""
    import networkit

    reader = networkit.graphio.EdgeListReader("\t", 0, continuous=True)
    seconds, graph = median_time(lambda: reader.read(str(file)), REPEATS)
    return seconds, graph.numberOfEdges()


def beside_networkit(data: Data, report: BenchmarkLog) -> None:
    """Uncompressed com-dblp becomes a graph in memory.

    NetworKit's reader runs in its fastest mode, which does not map ids.
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "com-dblp.txt")
        file.write_bytes(gzip.decompress(data.graph_file(DBLP).read_bytes()))
        ours, peer = isolated(_coterie, file), isolated(_networkit, file)
    runs = {"Coterie": ours, "NetworKit": peer}
    rows = [(name, 1000 * run.value[0], run.value[1], run.peak_megabytes) for name, run in runs.items()]
    report.table("reading com-dblp", ["reader", "ms", "edges", "MB"], rows)
    report.target("read: times faster than NetworKit", peer.value[0] / ours.value[0], ">=", 1)
    report.target("read: snapshot size, over 12 bytes an edge and 32 a node", ours.value[2], "<=", 1)


def _coterie_as_graph(file: Path) -> tuple[float, int, int]:
    import coterie

    seconds, graph = median_time(lambda: coterie.read(file), REPEATS)
    return seconds, graph.n_nodes, graph.n_edges


def _pandas_and_igraph(file: Path, keeps_properties: bool) -> tuple[float, int, int]:
    """igraph's own reader of frames, or the least that gives a graph: two columns, and no properties."""
    import igraph
    import numpy as np
    import pandas as pd

    def read() -> igraph.Graph:
        table = pd.read_csv(
            file, sep="|", comment="#", header=None, usecols=None if keeps_properties else [0, 1]
        )
        if keeps_properties:
            return igraph.Graph.DataFrame(table.rename(columns=str), directed=True, use_vids=False)
        positions, ids = pd.factorize(np.ravel(table))
        return igraph.Graph(len(ids), positions.reshape(-1, 2), directed=True)

    seconds, graph = median_time(read, REPEATS)
    return seconds, graph.vcount(), graph.ecount()


def as_graph_beside_pandas(data: Data, report: BenchmarkLog) -> None:
    """CAIDA's AS graph of 2025 is read from bzip2, beside pandas and igraph."""
    file = data.folder / "data" / "formats" / "caida" / "20250901.as-rel2.txt.bz2"
    runs = {
        "Coterie": isolated(_coterie_as_graph, file).value,
        "pandas and igraph": isolated(_pandas_and_igraph, file, True).value,
        "the same, with no properties": isolated(_pandas_and_igraph, file, False).value,
    }
    rows = [(name, 1000 * seconds, *counts) for name, (seconds, *counts) in runs.items()]
    report.table("reading the AS graph of 2025, from bzip2", ["reader", "ms", "nodes", "edges"], rows)
    ours, *peers = (row[1] for row in rows)
    report.target("read: times faster than pandas and igraph", min(peers) / ours, ">=", 1)
