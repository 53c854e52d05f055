"""Which names in a header stand for which roles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from coterie.loaders.errors import LoadError

ROW_NAMES = "row.names"  # R's own name for the column that its header leaves out

_ENTITIES = ("", "node", "vertex", "user", "person", "actor", "author", "protein", "gene", "account")
_LEFT_OUT = re.compile(r"\(.*\)|\[.*\]|[\W_]")

MAX_COLUMNS = 100_000


def check_width(n_columns: int, source: str) -> None:
    if n_columns > MAX_COLUMNS:
        raise LoadError(f"{source} has {n_columns:,} columns, and a table may have at most {MAX_COLUMNS:,}")


def normalised(name: str) -> str:
    """Without case, punctuation and a unit in brackets: "Start time (ms)" is "starttime"."""
    return _LEFT_OUT.sub("", name[:100].casefold())


@dataclass(frozen=True)
class Schema:
    """The roles of one kind of table."""

    kind: str
    keys: tuple[str, ...]  # the roles that it must have, in the order of a table with no header
    synonyms: Mapping[str, Sequence[str]]  # normalised, the surest first
    telltale: tuple[str, ...]  # a row that names all of these is a header

    def match(self, names: Sequence[str]) -> dict[str, int]:
        """The column of each role that the names hold."""
        columns: dict[str, int] = {}
        for column, name in enumerate(names):
            columns.setdefault(normalised(name), column)
        found = {}
        for role, synonyms in self.synonyms.items():
            if role in names:
                found[role] = names.index(role)
            elif synonym := next((word for word in synonyms if word in columns), None):
                found[role] = columns[synonym]
        return found


def _ends(*words: str) -> list[str]:
    suffixes = ("", "id", "name")
    return [word + entity + suffix for word in words for entity in _ENTITIES for suffix in suffixes]


def _numbered(digit: str, letter: str) -> list[str]:
    stems = (*_ENTITIES[1:], "id", "name", "nodeid", "userid")
    return [stem + ending for stem in stems for ending in (digit, letter, digit + "id")]


# These are as likely to be ids as names of columns, so the rows beneath have to decide.
_DOUBTFUL_SOURCES = (*_numbered("1", "a"), "u", "i")
_DOUBTFUL_TARGETS = (*_numbered("2", "b"), "v", "j")
DOUBTFUL_NAMES = frozenset((*_DOUBTFUL_SOURCES, *_DOUBTFUL_TARGETS))

_SOURCES = (*_ends("source", "from", "src", "sender", "origin"), "startid", "startnode", "subject")
_TARGETS = (
    *_ends("target", "to", "dst", "dest", "destination", "receiver", "recipient"),
    *("tgt", "trg", "endid", "endnode", "object"),
)
_STARTS = ("start", "starttime", "startdate", "startsat", "begin", "timestamp", "time", "datetime", "date")
_FINISHES = ("end", "endtime", "enddate", "endsat", "stop", "finish", "until")
_IDS = ("id", "nodeid", "node", "vertexid", "vertex", "userid", "personid", "user", "person", "name")

EDGES = Schema(
    "edge table",
    keys=("source", "target"),
    synonyms={
        "source": (*_SOURCES, *_DOUBTFUL_SOURCES),
        "target": (*_TARGETS, *_DOUBTFUL_TARGETS),
        "weight": ("weight", "weights", "edgeweight"),
        "distance": ("distance", "dist"),
        "start": (*_STARTS, "unixtime", "unixts", "ts"),
        "end": _FINISHES,
        "predicate": ("predicate",),
    },
    telltale=("source", "target"),
)
NODES = Schema("node table", keys=("id",), synonyms={"id": _IDS}, telltale=("id",))
INTERVALS = Schema(
    "table of intervals",
    keys=("id", "start", "end"),
    synonyms={"id": _IDS, "start": (*_STARTS[:-1], "from", "date"), "end": (*_FINISHES, "to")},
    telltale=("start", "end"),
)

# Words that mark a first row as a header when it holds nothing else, though they settle no role.
COMMON_NAMES = frozenset(
    (
        *_ends("source", "target", "from", "to", "friend", "follower", "followee", "parent", "child"),
        *_ends("", "start", "end", "item", "product", "employee", "manager", "caller", "callee"),
        *("label", "type", "kind", "relation", "relationship", "head", "tail", "value", "weight"),
    )
) - {""}
