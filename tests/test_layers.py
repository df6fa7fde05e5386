"""Each folder imports only from the folders before it."""

import ast
from importlib.util import resolve_name

import pytest

from tests.support import ROOT

LAYERS = ["numerics", "methods", "multiplicity", "frames", "analysis", "genomics", "cli"]


def imports(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_follow_the_layers(layer):
    banned = [f"polars_pmerge.{later}." for later in LAYERS[LAYERS.index(layer) + 1 :]]
    banned += ["r_bridge.", "polars."] if layer == "numerics" else ["r_bridge."]
    files = list((ROOT / "polars_pmerge" / layer).rglob("*.py"))
    assert files
    found = [
        (f.name, name) for f in files for name in imports(f) if f"{name}.".startswith(tuple(banned))
    ]
    assert found == []
