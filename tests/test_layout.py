"""Imports run one way."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import boundbench

ROOT = Path(boundbench.__file__).parent
APART = ["sources", "solvers", "readers", "analysis"]


def package_of(file):
    return ".".join(file.parent.relative_to(ROOT.parent).parts)


@cache
def imports():
    """What each module imports of boundbench, inside its functions too."""
    files = {
        f"{package_of(file)}.{file.stem}".removesuffix(".__init__"): file
        for file in ROOT.rglob("*.py")
    }
    graph = {}
    for module, file in files.items():
        found = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                home = resolve_name("." * node.level + (node.module or ""), package_of(file))
                named = (f"{home}.{alias.name}" for alias in node.names)
                found |= {name if name in files else home for name in named}
        graph[module] = found & files.keys()
    return graph


def part_of(module):
    return module.partition(".")[2].partition(".")[0]


def test_there_is_no_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


@pytest.mark.parametrize("part", APART)
def test_a_part_reaches_no_other_even_through_a_third_module(part):
    graph = imports()
    chains = [[module] for module in sorted(graph) if part_of(module) == part]
    assert chains
    seen, crossings = {module for (module,) in chains}, []
    for chain in chains:
        last = chain[-1]
        if part_of(last) in APART and part_of(last) != part:
            crossings.append(" imports ".join(chain))
            continue
        # Importing a module runs its package too. The top one imports nothing until it is asked.
        packages = {last.rpartition(".")[0]} - {"boundbench", ""}
        new = (graph[last] | packages) - seen
        seen |= new
        chains += [[*chain, module] for module in sorted(new)]
    assert not crossings, "\n".join(crossings)
