"""`benchmarks` is not installed. Load it alone: with the whole root on the path, `flows` would hide tests/flows."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

sys.modules["benchmarks"] = module_from_spec(PathFinder.find_spec("benchmarks", [str(Path(__file__).parents[2])]))
