"""The stages of linear embedding, one beside another, as in the paper's experiments."""

from functools import partial

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

ROADS = "California roads"
N_PARTS = 2, 20, 100
ON_POSITIONS = "hilbert", "distance"
REFINED = [f"affinity+{stage}" for stage in ("median", "swap", "scan", "mincut", "dp")]
METHODS = "random", *ON_POSITIONS, "affinity", *REFINED, "combination", "auto"


def _measure(data: Data, name: str) -> dict[str, list[tuple[float, float]]]:
    """By method: the share of edges cut and the seconds, for each number of parts."""
    import coterie

    graph = data.roads() if name == ROADS else coterie.read(data.graph_file(name))
    figures = {}
    for method in METHODS:
        if name == ROADS or method not in ON_POSITIONS:
            runs = (timed(partial(graph.partition, n_parts, method=method)) for n_parts in N_PARTS)
            figures[method] = [(result.cut_share, seconds) for seconds, result in runs]
    return figures


def stages(data: Data, report: BenchmarkLog) -> None:
    """Each stage of linear embedding at an imbalance of 0.03: the share of the edges cut, and the seconds."""
    for name in DBLP, GOWALLA, EPINIONS, ROADS:
        figures = isolated(_measure, data, name).value
        report.table(
            f"partition-stages, {short_name(name)}: share of edges cut (seconds)",
            ["method", *(f"{n_parts} parts" for n_parts in N_PARTS)],
            [
                (method, *(f"{share:.4f} ({seconds:.2f})" for share, seconds in runs))
                for method, runs in figures.items()
            ],
        )
