"""Imports run one way. Those inside functions and those for type checkers count too."""

import ast
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {"engine": "coterie"} | {folder: f"coterie.{folder}" for folder in ("cyext", "cypher", "loaders")}

# What each part may reach, directly or through others, of these parts.
MAY_REACH = {
    "cyext": set(),
    "loaders": {"cyext"},
    "snapshot": {"cyext", "loaders"},
    "cluster": {"cyext", "loaders", "snapshot"},
    "store": {"cyext", "loaders", "snapshot"},
    "queries": {"cyext", "loaders", "snapshot", "cluster"},
    "graph": {"cyext", "loaders", "snapshot", "cluster", "queries"},
    "server": {"cyext", "loaders", "snapshot", "cluster", "queries"},  # it writes the procedures' Java
    "cypher": {"cyext", "loaders", "snapshot", "cluster", "queries", "graph", "store"},
    "database": {"cyext", "loaders", "snapshot", "cluster", "queries", "graph", "store", "server"},
}
FRONTS = {"cli", "web"}


def modules():
    for folder, package in PACKAGES.items():
        for path in [*(ROOT / folder).rglob("*.py"), *(ROOT / folder).glob("*.pyi")]:
            name = ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
            yield name.removesuffix(".__init__"), ast.parse(path.read_text())


def imported(node, known):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        # A result gives subgraphs through its `Origin`, and must name their type.
        statements = [each for each in node.body if ast.unparse(each) != "from coterie.graph import Graph"]
        node = ast.Module([*statements, *node.orelse], [])
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, f"{ast.unparse(node)} is relative"
        for alias in node.names:
            yield name if (name := f"{node.module}.{alias.name}") in known else node.module
    for child in ast.iter_child_nodes(node):
        yield from imported(child, known)


def part_of(module):
    return module.removeprefix("coterie.").partition(".")[0]


def between_parts(imports):
    return nx.DiGraph([(part_of(a), part_of(b)) for a, b in imports.edges if part_of(a) != part_of(b)])


@pytest.fixture(scope="module")
def imports():
    trees = dict(modules())
    return nx.DiGraph(
        [(name, other) for name in trees for other in imported(trees[name], trees) if other in trees]
    )


def test_no_modules_import_each_other(imports):
    assert imports.has_edge("coterie.graph", "coterie.snapshot")
    assert next(nx.simple_cycles(imports), None) is None


def test_no_packages_import_each_other(imports):
    assert next(nx.simple_cycles(between_parts(imports)), None) is None


@pytest.mark.parametrize("part", MAY_REACH)
def test_a_part_reaches_only_those_below_it(imports, part):
    assert nx.descendants(between_parts(imports), part) & {*MAY_REACH, *FRONTS} <= MAY_REACH[part]
