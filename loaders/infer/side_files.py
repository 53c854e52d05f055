"""Which of a graph's files hold edges. Data sets keep labels and the like beside them, in the same shape."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from coterie.loaders.cells import RawTable
from coterie.loaders.errors import option
from coterie.loaders.infer.headers import EDGES, NODES, normalised
from coterie.loaders.io.sources import TableSource
from coterie.loaders.tables import counted

FILES_SHOWN = 5

_NODES_FILE = re.compile(r"(?i)(^|[._ -])(nodes?|vertices|vertexes|nodelist)\.\w+(\.(gz|bz2|xz))?$")
_MARKED = re.compile(
    r"(?i)(^|(?<!with)[._ -])((node|edge|graph)?labels?|feat(ures?|names)?|egofeat|attr(ibute)?s|circles"
    r"|communities|cmty|notes?)(\.(txt|csv|tsv|dat))?(\.(gz|bz2|xz))?$"
)
_PLAIN_ENDING = re.compile(r"(?i)\.(txt|csv|tsv|gz|bz2|xz|.*\d.*)")


def holds_nodes(table: RawTable, has_company: bool) -> bool:
    """Whether one of a graph's files is a node table, by its name or by a header of id and position."""
    if table.nodes or all(role in EDGES.match(table.names) for role in EDGES.keys):
        return False
    has_id, names = "id" in NODES.match(table.names), set(map(normalised, table.names))
    if _NODES_FILE.search(PurePath(table.source).name):
        return has_id or has_company
    return has_id and len(names) == 3 and bool(names & {"latitude", "lat"})


def without_side_files(tables: Sequence[RawTable], source: TableSource) -> list[RawTable]:
    """Of several files, those to read. The first has notes on all of them."""
    named = set(map(str, source)) if isinstance(source, list | tuple) else set()
    bare = [table for table in tables if table.n_rows and not any(table.names)]
    marked = [table.source for table in bare if _MARKED.search(PurePath(table.source).name)]
    if len(marked) == sum(table.n_rows > 0 for table in tables):
        marked = []
    passed = dict.fromkeys(name for name in marked if name not in named)
    first, *others = kept = [table for table in tables if table.source not in passed]

    if sizes := [f"{PurePath(t.source).name} ({counted(t.n_rows, 'row')})" for t in kept if t.n_rows]:
        first = first.noting(f"files read: {_first_few(sizes)}")
    if passed:
        names = [PurePath(name).name for name in passed]
        first = first.noting(
            f"passed over, as named like labels or notes: {_first_few(names)}; a list of files is read whole"
        )
    by_ending = {_ending(table.source): table.source for table in bare if table.source not in passed}
    doubtful = [name for name in marked if name in named]
    if doubtful or len(by_ending) > 1:
        first = first.warning(
            f"{_first_few(doubtful or list(by_ending.values()))}: read as edges, but the names suggest "
            "other data; give only the files of edges, and a table of nodes as " + option("nodes", ...)
        )
    return [first, *others]


def _ending(name: str) -> str:
    """Less what says nothing of the content: a text format, compression, a part's number or a date."""
    endings = [ending for ending in PurePath(name).suffixes if not re.fullmatch(r"\.(gz|bz2|xz|\d+)", ending)]
    return "" if not endings or _PLAIN_ENDING.fullmatch(endings[-1]) else endings[-1].lower()


def _first_few(names: Sequence[str]) -> str:
    rest = len(names) - FILES_SHOWN
    return ", ".join(names[:FILES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
