"""Two rules of docs/development.md that the import layers cannot express."""

import ast
from collections import Counter
from pathlib import Path

import conicarray

PACKAGE = Path(conicarray.__file__).parent


def nodes(*folders):
    for path in (path for folder in folders for path in (PACKAGE / folder).rglob("*.py")):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def test_no_two_classes_share_a_name():
    names = Counter(node.name for _, node in nodes(".") if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_only_the_layers_above_the_problem_read_the_spec():
    def readers(*folders):
        return {path.name for path, node in nodes(*folders) if isinstance(node, ast.Attribute) and node.attr == "spec"}

    assert readers("optimizers", "strategies", "terms", "geometry", "parametrization") == set()
    assert readers("synthesis")
