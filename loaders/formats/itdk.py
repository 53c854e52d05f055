"""CAIDA's Internet Topology Data Kit: routers, the links among them, their owners and their positions."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, Texts, join_cells
from coterie.loaders.errors import LoadError, option
from coterie.loaders.infer.headers import NODES, Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.options import Options
from coterie.loaders.values.ids import intern_column
from coterie.loaders.values.properties import as_strings

FREE_PAIRS = 5_000_000
PAIRS_PER_INTERFACE = 20

_FIRST_LINE = re.compile(rb"(link\s+L\d+:|node\s+N\d+:|node\.AS\s+N\d+\s|node\.geo\s+N\d+:)")
_ADDRESS = r"[0-9a-fA-F.:]+"
# These stand for hops that did not answer: 224.0.0.0/3, 0.0.0.0/8 and ff00::/8.
_MADE_UP = re.compile(r"(?i)(22[4-9]|2[3-5]\d|0)\.|ff[0-9a-f]{2}:")
_PLACE_NAMES = ("continent", "country", "region", "city")
_POSITION = (
    r"node\.geo\s+(?P<id>N\d+): *"
    + "".join(rf"\t(?P<{name}>[^\t]*)" for name in _PLACE_NAMES)
    + r"\t(?P<latitude>-?[\d.]+)\t(?P<longitude>-?[\d.]+)(?:(?:\t[^\t]*)*?\t(?P<geo_method>[^\t]*))?"
)


def is_itdk(file: OpenFile) -> bool:
    return any(map(_FIRST_LINE.match, first_lines(file, 1)))


def read_itdk(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    lines = Lines.read(file, options.encoding)
    lines.require(
        r"(link|node|node\.AS|node\.geo)\s", "a line that starts with link, node, node.AS or node.geo"
    )
    readers: dict[str, Callable[[Lines], dict[str, Cells]]] = {
        r"node\s": _routers,
        r"node\.AS": _owners,
        r"node\.geo": _positions,
    }
    nodes = tuple(
        RawTable.of(file.name, "itdk", read(chosen), chosen.places())
        for start, read in readers.items()
        if len(chosen := lines.where(lines.match(start)))
    )
    if schema is NODES and not nodes:
        return RawTable.of(file.name, "itdk", {"id": Texts.of([])}, lines.places()).without_edges()
    links = _links(lines.where(lines.match("link")), options.shared_links)
    return replace(links, nodes=nodes, directed=False).noting(*lines.notes)


def _routers(lines: Lines) -> dict[str, Cells]:
    fields = lines.fields(
        rf"node\s+(?P<id>N\d+):(?P<addresses>(?:\s+{_ADDRESS})*)", "a router and its addresses"
    )
    addresses = (
        [address for address in text.split() if not _MADE_UP.match(address)] or None
        for text in fields["addresses"].strings()
    )
    return {"id": fields["id"], "addresses": np.fromiter(addresses, object, len(lines))}


def _owners(lines: Lines) -> dict[str, Cells]:
    pattern = r"node\.AS\s+(?P<id>N\d+)\s+(?P<asn>-?\d+)(?:\s+(?P<as_method>\S+))?"
    return {**lines.fields(pattern, "a router, its AS and the method")}


def _positions(lines: Lines) -> dict[str, Cells]:
    fields = lines.fields(_POSITION, "a router and then, split by tabs, four names of places and a position")
    # As strings, because NA is North America and 06 is a region.
    return {name: as_strings(cells) if name in _PLACE_NAMES else cells for name, cells in fields.items()}


def _links(lines: Lines, shared_links: str) -> RawTable:
    import pyarrow.compute as pc

    pattern = rf"link\s+(?P<link>L\d+):(?P<members>(?:\s+N\d+(?::{_ADDRESS})?){{2,}})"
    fields = lines.fields(pattern, "a link and two or more routers")
    members = pc.ascii_split_whitespace(pc.ascii_ltrim_whitespace(fields["members"].to_arrow()))
    routers = Texts.from_arrow(pc.list_element(pc.split_pattern(members.flatten(), ":", max_splits=1), 0))
    link_of = np.asarray(pc.list_parent_indices(members), np.int64)

    # A router may have several interfaces on a link.
    distinct, position = intern_column(routers)
    kept = np.sort(np.unique(link_of * len(distinct) + position, return_index=True)[1])
    routers, link_of = routers.take(kept), link_of[kept]
    sizes = np.bincount(link_of, minlength=len(lines))
    is_hub = (sizes > 2) & (shared_links == "hub")
    first, second = _pairs(sizes, ~is_hub, lines)
    spokes = np.flatnonzero(is_hub[link_of])
    line_of_row = link_of[np.concatenate([first, spokes])]
    columns = {
        "source": routers.take(np.concatenate([first, spokes])),
        "target": join_cells([routers.take(second), fields["link"].take(link_of[spokes])]),
        "link": fields["link"].take(line_of_row),
    }
    table = RawTable.of(lines.name, "itdk", columns, lines.places(line_of_row))
    if not (n_shared := np.count_nonzero(sizes > 2)):
        return table
    how = (
        "a node of its own"
        if shared_links == "hub"
        else "an edge for each pair; see " + option("shared_links", '"hub"')
    )
    return table.noting(f"links of more than two routers: {n_shared:,}, each of which is " + how)


def _pairs(
    sizes: NDArray[np.int64], is_paired: NDArray[np.bool_], lines: Lines
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each two members of a link, by their places in the list of all links' members."""
    if (sizes * (sizes - 1) // 2)[is_paired].sum() > max(FREE_PAIRS, PAIRS_PER_INTERFACE * sizes.sum()):
        raise LoadError(
            f"{lines.places()(int(sizes.argmax()))}: a link of {sizes.max():,} routers has too many pairs; "
            "pass " + option("shared_links", '"hub"') + " to make each such link a node"
        )
    starts = np.cumsum(sizes) - sizes
    ends = [np.empty((2, 0), np.int64)]
    for size in np.unique(sizes[is_paired]):
        within = np.array(np.triu_indices(size, 1) if size > 1 else [[0], [0]])
        ends.append((starts[is_paired & (sizes == size), None] + within[:, None, :]).reshape(2, -1))
    first, second = np.concatenate(ends, axis=1)
    return first, second
