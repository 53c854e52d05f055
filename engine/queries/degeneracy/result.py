"""The result of `degeneracy_model`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.loaders import Column
from coterie.model.results import CypherType, Field, Result
from coterie.queries.degeneracy.fit import Fit
from coterie.queries.degeneracy.plot import draw_model
from coterie.queries.degeneracy.polygon import Statistic
from coterie.queries.degeneracy.surprise import Surprise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCALAR_FIELDS = ("converged", "p_value", "log10_p_value")


class DegeneracyModel(Result):
    """The edge-degeneracy model of one graph.

    Attributes:
        theta: The weights of the scaled edge count and degeneracy; None if the likelihood has no maximum.
        converged: Whether `theta` can be trusted. `fit.reason` says why, or why not.
        p_value: The chance of a degeneracy this high among all graphs with as many nodes and edges.
        statistic: The graph's `n`, `edges` and `degeneracy`.
        fit, surprise: How `theta` and `p_value` were found, and how accurate they are.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "nodes": "INTEGER",
        "edges": "INTEGER",
        "degeneracy": "INTEGER",
        "theta": "LIST<ANY>",
        "converged": "BOOLEAN",
        "p_value": "FLOAT",
        "log10_p_value": "FLOAT",
        "fit": "MAP",
        "surprise": "MAP",
    }

    def __init__(self, statistic: Statistic, fit: Fit, surprise: Surprise) -> None:
        self.statistic, self.fit, self.surprise = statistic, fit, surprise
        self.theta, self.converged = fit.theta, fit.converged
        self.p_value, self.log10_p_value = surprise.p_value, surprise.log10_p_value

    def fields(self) -> dict[str, Any]:
        n, edges, degeneracy = self.statistic
        return {
            "nodes": n,
            "edges": edges,
            "degeneracy": degeneracy,
            **{name: _plain(getattr(self, name)) for name in ("theta", *_SCALAR_FIELDS)},
            "fit": _plain(asdict(self.fit)),
            "surprise": _plain(asdict(self.surprise)),
        }

    def yielded(self) -> dict[str, Field]:
        return {name: [value] for name, value in self.fields().items()}

    def _columns(self) -> dict[str, Column]:
        names = "nodes", "edges", "degeneracy", "theta_edges", "theta_degeneracy", *_SCALAR_FIELDS
        theta = self.theta or (np.nan, np.nan)
        row = *self.statistic, *theta, self.converged, self.p_value, self.log10_p_value
        return {name: np.array([value]) for name, value in zip(names, row, strict=True)}

    def advice(self) -> str:
        return "" if self.converged else self.fit.reason

    def __repr__(self) -> str:
        n, edges, degeneracy = self.statistic
        fit = "theta does not exist"
        if self.theta is not None:
            verdict = "converged" if self.converged else "NOT converged"
            fit = f"theta ({self.theta[0]:.6g}, {self.theta[1]:.6g}) by {self.fit.method}, {verdict}"
        return (
            f"Edge-degeneracy model of {n:,} nodes, {edges:,} edges and degeneracy {degeneracy:,}: "
            f"{fit}; {self.surprise}"
        )

    def _draw(self, figure: "Figure") -> None:
        _, edges, degeneracy = self.statistic
        figure.suptitle(f"Degeneracy {degeneracy:,} at {edges:,} edges: {self.surprise}")
        draw_model(figure, self.statistic, self.fit, self.surprise)


def _plain(value: Any) -> Any:
    """JSON and Cypher have no tuples, and only text for keys."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value
