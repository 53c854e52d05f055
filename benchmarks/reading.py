"""From an uncompressed edge list to a graph in memory, beside NetworKit's reader."""

import gzip
import tempfile
from pathlib import Path

from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, median_time
from benchmarks.report import Report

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


def beside_networkit(data: Data, report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "com-dblp.txt")
        file.write_bytes(gzip.decompress(data.graph_file(DBLP).read_bytes()))
        ours, peer = isolated(_coterie, file), isolated(_networkit, file)
    runs = {"Coterie": ours, "NetworKit": peer}
    rows = [(name, 1000 * run.value[0], run.value[1], run.peak_megabytes) for name, run in runs.items()]
    report.table("reading com-dblp", ["reader", "ms", "edges", "MB"], rows)
    report.target("read: times faster than NetworKit", peer.value[0] / ours.value[0], ">=", 1)
    report.target("read: snapshot size, over 12 bytes an edge and 32 a node", ours.value[2], "<=", 1)
