"""Imports run one way. Those inside functions and those for type checkers count too."""

import ast
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {"engine": "coterie"} | {folder: f"coterie.{folder}" for folder in ("cyext", "cypher", "loaders")}
MOST_TOP_MODULES = 12

# From the bottom up. A part may import only from earlier layers.
LAYERS = [
    {"cyext"},
    {"loaders"},
    {"errors"},
    {"runtime"},
    {"model"},
    {"cluster", "export", "store"},
    {"queries"},
    {"graph", "procedures", "read_options"},
    {"converters", "server", "cypher"},
    {"database", "degeneracy", "demo_data"},
    {"connecting"},
    {"coterie"},
    {"web"},
    {"cli"},
    {"__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
# The same within the loaders, whose facade comes last.
LOADER_LAYERS = [
    {"errors"},
    {"tables"},
    {"cells", "options"},
    {"io", "values"},
    {"arguments", "calendars", "infer"},
    {"formats"},
    {"reading"},
    {"intervals", "nodes"},
    {"graph"},
    {""},
]
# These parts may import less than all that lies below them.
ONLY = {
    "runtime": {"errors"},
    "queries": {"cyext", "loaders", "errors", "runtime", "model", "cluster"},
}


def modules():
    for folder, package in PACKAGES.items():
        for path in [*(ROOT / folder).rglob("*.py"), *(ROOT / folder).glob("*.pyi")]:
            name = ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
            yield name.removesuffix(".__init__"), ast.parse(path.read_text())


def imported(tree, known):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{ast.unparse(node)} is relative"
            for alias in node.names:
                yield name if (name := f"{node.module}.{alias.name}") in known else node.module


def part_of(module):
    return module.removeprefix("coterie.").partition(".")[0]


@pytest.fixture(scope="module")
def imports():
    trees = dict(modules())
    return nx.DiGraph(
        {name: [other for other in imported(tree, trees) if other in trees] for name, tree in trees.items()}
    )


@pytest.fixture(scope="module")
def crossings(imports):
    return [(module, other) for module, other in imports.edges if part_of(module) != part_of(other)]


def test_no_modules_import_each_other(imports):
    assert imports.has_edge("coterie.graph", "coterie.model.snapshot")
    assert next(nx.simple_cycles(imports), None) is None


def test_every_part_has_a_rank(imports):
    assert set(map(part_of, imports)) == set(RANK)


def test_imports_lead_downward(crossings):
    assert [(a, b) for a, b in crossings if RANK[part_of(a)] <= RANK[part_of(b)]] == []


def test_imports_lead_downward_within_the_loaders(imports):
    rank = {part: rank for rank, layer in enumerate(LOADER_LAYERS) for part in layer}
    parts = {name: "".join(name.split(".")[2:3]) for name in imports if part_of(name) == "loaders"}
    assert set(parts.values()) == set(rank)
    inner = [(a, b) for a, b in imports.subgraph(parts).edges if parts[a] != parts[b]]
    assert [(a, b) for a, b in inner if rank[parts[a]] <= rank[parts[b]]] == []


@pytest.mark.parametrize("part", ONLY)
def test_a_restricted_part_imports_only_what_it_may(crossings, part):
    assert [(a, b) for a, b in crossings if part_of(a) == part and part_of(b) not in ONLY[part]] == []


def test_the_loaders_are_used_through_their_public_names(crossings):
    # The container's downloader has the errors without the rest of the loaders.
    inner = [(a, b) for a, b in crossings if b.startswith("coterie.loaders.")]
    assert inner == [("coterie.errors", "coterie.loaders.errors")]


@pytest.mark.parametrize("folder", ["engine", "loaders"])
def test_the_top_of_a_folder_is_only_its_facade(folder):
    assert len(list((ROOT / folder).glob("*.py"))) <= MOST_TOP_MODULES
