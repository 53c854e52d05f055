"""The declaration of `sparsify`."""

import math
from fractions import Fraction
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coterie.errors import ArgumentError
from coterie.loaders import Message, literal, option
from coterie.model.columns import as_numbers
from coterie.model.edge_values import summed_values
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    NAME,
    Kind,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    one_of,
)
from coterie.queries.sparsify.auto import by_best_method
from coterie.queries.sparsify.knapsack import efficiency
from coterie.queries.sparsify.methods import (
    BY_CENTRALITY,
    FILTERS,
    KNAPSACKS,
    by_budget,
    by_count,
    by_filter,
    knapsack_items,
)
from coterie.queries.sparsify.result import Sparsified
from coterie.queries.sparsify.scores import ArcScores, Floats
from coterie.runtime.data_warnings import warn
from coterie.runtime.threads import count_threads

PerEdge: TypeAlias = str | ArrayLike

LARGEST = 1e100  # keeps sums clear of overflow


def _check_per_edge(value: Any, name: str) -> Any:
    if isinstance(value, str):
        return value
    if hasattr(value, "sort_index"):  # a series goes by the numbers of the rows, in whatever order it is
        value = value.sort_index()
        if value.index.tolist() != list(range(len(value))):
            raise ArgumentError(
                option(name) + ": a series needs the index of to_pandas(); or pass its .to_numpy()"
            )
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        raise ArgumentError(
            option(name) + " must be an edge property or an array of numbers, not " + literal(value)
        )
    return array.astype(np.float64, copy=False)


PER_EDGE = Kind(_check_per_edge, NAME.parse, "PROPERTY", NAME.check)


def _needs(settings: Settings) -> Needs:
    _check_options(settings)
    given = [settings[name] for name in ("profit", "cost") if settings[name] is not None]
    names = frozenset(each for each in given if isinstance(each, str))
    # An array follows the rows of `to_pandas`.
    return Needs(
        node_properties=frozenset({settings["centrality"]} - {None}),
        edge_properties=names,
        roles=names | {"weight"},
        everything=not all(isinstance(each, str) for each in given),
    )


@query(needs=_needs, footprint=Footprint(per_node=20, per_edge=50))
def sparsify(
    snapshot: Snapshot,
    method: Annotated[
        str,
        Option(
            one_of("auto", *FILTERS, *KNAPSACKS), "What makes an edge worth keeping; auto preserves the most."
        ),
    ] = "jl",
    *,
    keep: Annotated[float | None, Option(number(0, 1), "The share of the edges to keep.")] = None,
    budget: Annotated[float | None, Option(number(0), "The most that the kept edges may cost.")] = None,
    alpha: Annotated[
        float | None,
        Option(number(0, 1), "The exponent of jl and dl, or the level of disparity and empirical."),
    ] = None,
    profit: Annotated[PerEdge | None, Option(PER_EDGE, "Your own profit of each edge.")] = None,
    cost: Annotated[PerEdge | None, Option(PER_EDGE, "Your own cost of each edge.")] = None,
    centrality: Annotated[
        str | None, Option(NAME, "A node property to take the place of PageRank in jgpr, jlpr and pr.")
    ] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> Sparsified:
    """The edges most worth keeping, by similarity, degree, PageRank, weight, or your own profits and costs.

    Give one of `keep`, `budget` and `alpha`. With a budget, the answer has at least half of the best possible
    profit, and `bound` says how close it is.
    """
    if callable(progress):
        progress("scoring edges", 0, None)
    n_threads = count_threads(threads)
    arcs = ArcScores(snapshot, n_threads, None if centrality is None else _shares(snapshot, centrality))
    count = None if keep is None else math.floor(Fraction(repr(keep)) * snapshot.n_edges + Fraction(1, 2))
    if method == "auto":
        selection = by_best_method(snapshot, arcs, count or 0, seed, n_threads)
        return Sparsified(snapshot, method, selection, n_threads)
    if method in FILTERS and profit is None:
        if method in ("disparity", "empirical") and "weight" not in snapshot.roles:
            warn(f"{method} judges edges by weight, and this graph has none")
        return Sparsified(snapshot, method, by_filter(arcs, method, count, alpha), n_threads)
    profits = None if profit is None else summed_values(snapshot, profit, "profit", -LARGEST, LARGEST)
    costs = None if cost is None else summed_values(snapshot, cost, "cost", 0, LARGEST)
    items = knapsack_items(arcs, method, profits, costs, seed)
    del arcs, profits, costs  # for the solver's memory
    if cost is not None:
        _check_scale(*items)
    selection = by_count(*items, count or 0) if budget is None else by_budget(*items, budget)
    return Sparsified(snapshot, method if profit is None else "your profits", selection, n_threads)


def _shares(snapshot: Snapshot, centrality: str) -> Floats:
    values = as_numbers(snapshot.node_column(centrality, "centrality"))
    if len(unfit := np.flatnonzero(~((values >= 0) & (values <= LARGEST)))):
        problem = f": {centrality} must be a number from 0 to {LARGEST:g} on every node, and is not on "
        raise ArgumentError(option("centrality") + problem + literal(snapshot.ids.item(unfit[0])))
    if not values.any():
        raise ArgumentError(option("centrality") + f": {centrality} is 0 on every node")
    return np.asarray(values / values.sum())


def _check_scale(profit: Floats, cost: Floats) -> None:
    """A profit per cost that rounds to 0 or to infinity would tie with others, and void the bound."""
    ratios = efficiency(profit, cost)
    is_lost = (profit > 0) & (cost > 0) & ((ratios == 0) | (ratios == np.inf))
    if is_lost.any():
        raise ArgumentError(
            option("cost")
            + f": a profit of {profit[is_lost][0]:.3g} over a cost of {cost[is_lost][0]:.3g} is beyond "
            "what a float holds; bring the two nearer in scale"
        )


def _check_options(settings: Settings) -> None:
    keep, budget, alpha = option("keep"), option("budget"), option("alpha")
    method, has_profit = settings["method"], settings["profit"] is not None
    given = [option(name) for name in ("keep", "budget", "alpha") if settings[name] is not None]
    one_limit = "give one of " + keep + ", " + budget + " and " + alpha
    if not given:
        raise ArgumentError(one_limit + ", such as " + option("keep", "0.2"))
    if len(given) > 1:
        others = Message(*(" and " + each for each in given[1:]))
        raise ArgumentError(one_limit + ", not " + given[0] + others + " together")
    if settings["centrality"] is not None and method not in BY_CENTRALITY:
        raise ArgumentError(
            option("centrality") + f" is for {', '.join(BY_CENTRALITY)}; {method} does not use it"
        )
    if method == "auto" and (settings["keep"] is None or has_profit or settings["cost"] is not None):
        raise ArgumentError("auto takes only " + keep + ", and no profits or costs")
    if has_profit and method in FILTERS and method != "jl":
        raise ArgumentError(f"{method} takes no profit; leave the method out, to choose by your own alone")
    if method in FILTERS and not has_profit:
        if settings["budget"] is not None or settings["cost"] is not None:
            fix = "; for a budget, give a profit too, or choose one of " + ", ".join(KNAPSACKS)
            raise ArgumentError(f"{method} has no costs, so it takes " + keep + " or " + alpha + fix)
    elif settings["alpha"] is not None:
        fix = "give " + keep + " or " + budget
        raise ArgumentError(alpha + f" is for {', '.join(FILTERS)}, with no profit; " + fix)
