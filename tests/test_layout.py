"""Imports point one way."""

import ast

from support import ROOT

LAYERS = [
    ["cli"],
    ["reporting", "simulation"],
    ["api"],
    ["storage"],
    ["tables"],
    ["inference"],
    ["design"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_no_module_imports_from_a_layer_above_it():
    edges = set()
    for path in (ROOT / "swapdesign").rglob("*.py"):
        if path.name not in ("__init__.py", "__main__.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("swapdesign."):
                    edges.add((path.parent.name, node.module.split(".")[1]))
    assert ("api", "design") in edges
    bottom = len(LAYERS)
    assert [(a, b) for a, b in edges if DEPTH.get(a, bottom) > DEPTH.get(b, bottom)] == []
