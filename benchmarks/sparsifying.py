"""`sparsify` beside NetworKit, the solver's growth, and what each method preserves."""

import statistics
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, median_time, peak_growth, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

KEEP = 0.2
PEERS = {
    "jg": "JaccardSimilaritySparsifier",
    "jl": "LocalSimilaritySparsifier",
    "dl": "LocalDegreeSparsifier",
}
GRAPHS = DBLP, GOWALLA, EPINIONS
COMPARED = "auto", "jl", "dl", "jg", "jlpr", "jgpr", "pr", "random"  # the other two need weights
SHARES = 0.1, 0.2, 0.3, 0.5, 0.7, 0.9
PLOT = Path("build/sparsify-quality.png")


def _coterie(data: Data, name: str, method: str) -> tuple[float, int, float]:
    import coterie

    graph = coterie.read(data.graph_file(name))
    memory = graph.snapshot().nbytes + peak_growth(lambda: graph.sparsify(method, keep=KEEP))
    seconds, kept = median_time(lambda: graph.sparsify(method, keep=KEEP).graph.snapshot(), 7)
    return seconds, kept.n_edges - int(KEEP * graph.n_edges + 0.5), memory / graph.n_edges


def _networkit(data: Data, name: str, method: str) -> tuple[float, float]:
    import networkit

    ids, edges = data.simple_edges(name)
    graph = networkit.Graph(len(ids))
    graph.addEdges(tuple(np.ascontiguousarray(column, np.uint64) for column in edges.T))
    graph.indexEdges()
    sparsifier = getattr(networkit.sparsification, PEERS[method])()
    threshold = sparsifier.getParameter(graph, KEEP)
    seconds, kept = median_time(lambda: sparsifier.getSparsifiedGraph(graph, threshold), 7)
    return seconds, kept.numberOfEdges() / len(edges)


def _solver_growth() -> dict[str, float]:
    from coterie.queries.sparsify.knapsack import solve

    def seconds(n_items: int, slope: float) -> float:
        profit, cost = 2 + slope * np.linspace(0, 1, n_items), np.ones(n_items)
        shares = np.linspace(0.1, 0.9, 9)  # the pivots' luck differs from one budget to the next
        return sum(timed(lambda: solve(profit, cost, share * n_items))[0] for share in shares)  # noqa: B023

    shapes = {"sorted": 1, "reversed": -1, "all equal": 0}
    return {shape: seconds(20_000_000, slope) / seconds(5_000_000, slope) for shape, slope in shapes.items()}


def beside_networkit(data: Data, report: BenchmarkLog) -> None:
    """From a graph in memory to one with a fifth of its edges, as the median of seven calls.

    NetworKit scores the edges once and filters once. Its edges are indexed, and its threshold is searched
    for, before the clock starts. Coterie's time includes building `.graph`. Memory is the graph and the peak
    growth during the call.
    """
    rows = []
    for name in GRAPHS:
        for method in PEERS:
            seconds, surplus, memory = isolated(_coterie, data, name, method).value
            theirs, their_share = isolated(_networkit, data, name, method).value
            ratio = theirs / seconds
            rows.append(
                (short_name(name), method, 1000 * seconds, 1000 * theirs, ratio, their_share, surplus, memory)
            )
    names = "graph, method, ms, NetworKit ms, ratio, NetworKit keeps, edges over the share, bytes an edge"
    report.table("sparsify", names.split(", "), rows)
    ratios, _, surpluses, memories = list(zip(*rows, strict=True))[4:]
    report.compare(
        "`sparsify` to a graph with a fifth of the edges", "NetworKit, given its threshold", ratios
    )
    report.target("sparsify: times faster, geometric mean", statistics.geometric_mean(ratios), ">=", 2)
    report.target("sparsify: edges off the share", sum(map(abs, surpluses)), "==", 0)
    report.target("sparsify: bytes an edge, the most", max(memories), "<=", 80)
    for shape, growth in isolated(_solver_growth).value.items():
        report.target(f"solver: time for four times the items, {shape}", growth, "<=", 6)


def _qualities(data: Data, name: str) -> dict[str, list[dict[str, float]]]:
    import coterie

    graph = coterie.read(data.graph_file(name))
    return {method: [graph.sparsify(method, keep=keep).quality() for keep in SHARES] for method in COMPARED}


def _auto_and_random(data: Data, name: str, keep: float) -> list[list[float]]:
    """For each: `quality()` and the share of nodes with an edge, all better if higher; and the seconds."""
    import coterie

    graph, rows = coterie.read(data.graph_file(name)), []
    for method in "auto", "random":
        seconds, result = timed(partial(graph.sparsify, method, keep=keep))
        degrees, top, clustering = result.quality().values()
        rows.append([degrees, top, -abs(clustering), len(np.unique(result.edges)) / graph.n_nodes, seconds])
    return rows


def auto_beside_random(data: Data, report: BenchmarkLog) -> None:
    """The measures of `quality()`, and the share of the nodes that keep an edge."""
    rows, leads = [], []
    for name, keep in product(GRAPHS, (0.1, 0.2, 0.5)):
        auto, random = isolated(_auto_and_random, data, name, keep).value
        rows.append(
            (
                short_name(name),
                keep,
                *(f"{a:.2f} / {b:.2f}" for a, b in zip(auto[:4], random, strict=False)),
                auto[4],
            )
        )
        leads.append(np.subtract(auto, random)[:4])
    measures = ["degree correlation", "PageRank overlap", "clustering change", "nodes with an edge"]
    report.table("auto / random", ["graph", "keep", *measures, "s"], rows)
    for measure, least in zip(measures, np.min(leads, axis=0).tolist(), strict=True):
        report.target(f"auto: the least lead in {measure}", least, ">=", 0)
    report.target(
        "auto: the least lead in the mean of quality()",
        float(np.array(leads)[:, :3].mean(axis=1).min()),
        ">=",
        0.001,
    )


def quality(data: Data, report: BenchmarkLog) -> None:
    """What each method preserves, by the share of the edges kept."""
    from matplotlib.figure import Figure

    figure = Figure((12, 9), layout="constrained")
    for name, row_of_axes in zip(GRAPHS, figure.subplots(3, 3, sharex=True), strict=True):
        found = isolated(_qualities, data, name).value
        rows = [
            (method, *(" / ".join(f"{value:.2f}" for value in each.values()) for each in found[method]))
            for method in COMPARED
        ]
        title = f"{short_name(name)}: degree correlation / PageRank overlap / clustering change"
        report.table(title, ["method", *map(str, SHARES)], rows)
        for measure, axes in zip(found["jl"][0], row_of_axes, strict=True):
            for method in COMPARED:
                style = {"random": "k:", "jlpr": "--", "jgpr": "--"}.get(method, "-")
                axes.plot(SHARES, [each[measure] for each in found[method]], style, label=method)
            axes.set_title(f"{short_name(name)}: {measure.replace('_', ' ')}")
            axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("share of the edges kept")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=8, frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=80)
    print(f"\nThe plot is in {PLOT}.")


def _write_seconds(data: Data, home: str) -> list[tuple[str, int, float]]:
    import coterie

    with coterie.connect(home=home) as db:
        graph, rows = db.load(data.graph_file(DBLP), "dblp"), []
        for what, method in ("a new property", "jl"), ("over that, by another method", "jg"):
            result = graph.sparsify(method, keep=KEEP)
            rows.append((what, result.write("kept"), result.stats["write_seconds"]))
    return rows


def writing(data: Data, report: BenchmarkLog) -> None:
    """Writing a sparsified graph back, with the plugin."""
    with fresh_server() as home:
        rows = isolated(_write_seconds, data, home).value
    report.table("writing a fifth of com-dblp's edges", ["", "relationships", "seconds"], rows)
