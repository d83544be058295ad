"""The shape of the package."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "evotrain"
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
}


def imports_of(source):
    """Wherever they stand: also inside a function, or for the type checker alone."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module in SOURCES:
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (member if member in SOURCES else node.module for member in members)


def test_no_module_imports_itself_by_any_way():
    graph = {name: set(imports_of(source)) for name, source in SOURCES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES) > 100


def test_only_the_modules_of_results_read_one_by_a_string_key():
    by_key = re.compile(r"""\.details\b|result\.(tables|baselines)(\[|\.get\()["']|["'] in result\.tables(?![.\[])""")
    found = [name for name, source in SOURCES.items() if by_key.search(source)]
    assert sorted(found) == ["evotrain.files.results.benchmarks", "evotrain.files.results.folder", "evotrain.results"]
