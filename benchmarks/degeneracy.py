"""The edge-degeneracy model: the speed of its chain, and the whole query with its diagnostics."""

import math
from typing import TYPE_CHECKING, Any

from benchmarks.data import DBLP, Data, short_name
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from coterie import Graph

KARATE, NETSCIENCE = "karate", "netscience.gml.gz"
STEPS = {KARATE: 2_000_000, NETSCIENCE: 200_000}


def _graph(data: Data, name: str) -> "Graph":
    import networkx as nx

    import coterie

    if name == KARATE:
        return coterie.from_networkx(nx.karate_club_graph())
    return coterie.read(data.graph_file(name))


def _query(data: Data, name: str) -> tuple[float, dict[str, Any]]:
    seconds, result = timed(_graph(data, name).degeneracy_model)
    return seconds, result.fields()


def _chain(data: Data, name: str, theta: tuple[float, float]) -> tuple[int, float, float, int]:
    from coterie import degeneracy

    graph, steps = _graph(data, name), STEPS[name]
    seconds, run = timed(lambda: degeneracy.sample(graph, theta, steps // 100, thin=100, burn_in=0))
    return (
        round(steps / seconds),
        float(run.edges.mean()),
        float(run.degeneracy.mean()),
        run.degeneracy_changes,
    )


def fit_and_chain(data: Data, report: BenchmarkLog) -> None:
    """One default call on a graph in memory, with the first import of SciPy.

    The Markov chain then runs on one thread, from the graph itself at the fitted theta. The karate club is
    Zachary's, from NetworkX.
    """
    fits, chains = [], []
    for name in KARATE, NETSCIENCE, DBLP:
        run, label = isolated(_query, data, name), short_name(name)
        seconds, found = run.value
        fit, log_p = found["fit"], f"{found['log10_p_value']:.2f}"
        error = fit["misplaced"] or max(fit["sampling_error"] or [math.nan])
        verdict = fit["method"], fit["converged"], *fit["theta"], error
        fits.append((label, found["degeneracy"], *verdict, log_p, seconds, run.peak_megabytes))
        if name in STEPS:
            chains.append((label, STEPS[name], *isolated(_chain, data, name, fit["theta"]).value))
        if name == NETSCIENCE:
            report.target("degeneracy: seconds for the query on netscience", seconds, "<=", 3)
            report.target("degeneracy: probability misplaced by that fit", error, "<=", 1e-6)
    names = (
        "graph, degeneracy, method, converged, theta 0, theta 1, misplaced or sampling error, log10 p, s, MB"
    )
    report.table("degeneracy: the query", names.split(", "), fits)
    names = "graph, steps, steps a second, mean edges, mean degeneracy, changes of degeneracy"
    report.table("degeneracy: the chain at the fitted theta", names.split(", "), chains)
