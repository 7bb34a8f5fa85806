"""No two classes share a name, so that a search for one finds only that one."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("config", "flows", "schemas", "tasks")


def test_each_class_has_a_name_of_its_own():
    files = defaultdict(list)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                files[node.name].append(path.relative_to(ROOT).as_posix())
    assert files["Settings"] == ["config/settings.py"]
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
