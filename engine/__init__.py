"""Exact, fast optimisation queries on graphs that live in Neo4j.

with coterie.connect() as db:
    g = db.load("friends.txt.gz", name="friends")
    g.group(107, size=6).write("dinner")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coterie import degeneracy
from coterie.converters import from_networkx, from_pandas, from_py2neo, from_scipy, read
from coterie.errors import (
    ArgumentError,
    AuthenticationError,
    BusyError,
    ClusterError,
    ConflictError,
    CypherError,
    DatabaseError,
    DataWarning,
    FormatError,
    MissingExtraError,
    ServerError,
    UnavailableError,
    UnknownGraphError,
    UnknownIdError,
)
from coterie.graph import Graph
from coterie.loaders import LoadError, Report
from coterie.model.availability.loading import AvailabilityReport
from coterie.model.results import Result
from coterie.model.times import daily
from coterie.queries.assign import ClassAssignment
from coterie.queries.complete import Completion, CompletionEvaluation
from coterie.queries.cores import Cores
from coterie.queries.degeneracy import DegeneracyModel
from coterie.queries.dominate import Domination
from coterie.queries.group import Group, Planner, Sweep, WhyNot
from coterie.queries.links import LinkPrediction
from coterie.queries.partition import Partition
from coterie.queries.peers import PeerClassifiers
from coterie.queries.seating import Seating
from coterie.queries.sparsify import Sparsified
from coterie.queries.temporal import Arrivals, Containment, Journey, Reach, TemporalBetweenness

if TYPE_CHECKING:
    from coterie.connecting import connect
    from coterie.database import Database
else:

    def __getattr__(name: str) -> Any:
        # The driver takes longer to import than all the rest, and a graph in memory does not need it.
        if name in ("Database", "connect"):
            return getattr(import_module("coterie.connecting"), name)
        if name == "__version__":
            return import_module("importlib.metadata").version("coterie")
        raise AttributeError(f"module 'coterie' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "ArgumentError",
    "Arrivals",
    "AuthenticationError",
    "AvailabilityReport",
    "BusyError",
    "ClassAssignment",
    "ClusterError",
    "Completion",
    "CompletionEvaluation",
    "ConflictError",
    "Containment",
    "Cores",
    "CypherError",
    "DataWarning",
    "Database",
    "DatabaseError",
    "DegeneracyModel",
    "Domination",
    "FormatError",
    "Graph",
    "Group",
    "Journey",
    "LinkPrediction",
    "LoadError",
    "MissingExtraError",
    "Partition",
    "PeerClassifiers",
    "Planner",
    "Reach",
    "Report",
    "Result",
    "Seating",
    "ServerError",
    "Sparsified",
    "Sweep",
    "TemporalBetweenness",
    "UnavailableError",
    "UnknownGraphError",
    "UnknownIdError",
    "WhyNot",
    "connect",
    "daily",
    "degeneracy",
    "from_networkx",
    "from_pandas",
    "from_py2neo",
    "from_scipy",
    "read",
]
