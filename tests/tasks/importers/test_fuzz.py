"""Damaged grid files give a case, or a fault in the file. Set DAYAHEAD_SEEDS=100:200 to try other seeds."""

import os
import random
import re
from pathlib import Path

import pytest
from tasks.importers.helpers import GRID_FILES, importer_of

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers import matpower, psse
from dayahead.tasks.importers.study.mismatch import describe_mismatch

SEEDS = range(*map(int, os.environ.get("DAYAHEAD_SEEDS", "0:3").split(":")))
READINGS, IMPORTS = 20, 3  # for each seed: reading a file is much quicker than building its case
WORD = re.compile(r"[\w.]+|\s+|.")
NUMBERS = "0 1 2 3 4 -1 -0 0.5 1e-9 1e-300 1e9 1e12 1e19 1e308 1e999 -9999 9999 99999999999999999999 Inf -Inf NaN"
SIGNS = (
    """' " , ; : / % ( ) [ ] { } = * ^ ... .* - @! Q \x00 é \u0663 %{ [] {} '' end null true mpc mpc.gen [0,0,0,0]"""
)


def damaged(text, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        by_line = rng.random() < 0.2
        parts = (text.splitlines(keepends=True) if by_line else WORD.findall(text)) or [""]
        numbers = [at for at, part in enumerate(parts) if part[:1].isdigit()]
        if not by_line and numbers and rng.random() < 0.7:
            parts[rng.choice(numbers)] = rng.choice(NUMBERS.split())
        else:
            at, other = rng.randrange(len(parts)), rng.choice(parts)
            sign = rng.choice([*SIGNS.split(" "), "\n"])
            parts[at : at + rng.choice((0, 1, 1, 1, len(parts)))] = rng.choice(([], [other], [sign]))
        text = "".join(parts)
    return text


def read(path):
    grid = (psse if path.endswith(".raw") else matpower).read_grid(path)
    if len(grid.buses):
        describe_mismatch(grid)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".raw", ".m", ".json"])
@pytest.mark.parametrize("seed", SEEDS)
def test_any_damage_gives_a_case_or_a_fault_in_the_file(tmp_path, suffix, seed):
    rng, samples = random.Random(seed), sorted(GRID_FILES.glob(f"*{suffix}"))
    for attempt, step in enumerate([importer_of(suffix)] * IMPORTS + [read] * READINGS * (suffix != ".json")):
        path = Path(tmp_path, f"{attempt}{suffix}")
        text = damaged(rng.choice(samples).read_text(encoding="utf-8"), rng)
        path.write_text(text, encoding="utf-8")
        try:
            step(str(path))
        except InputError as error:
            assert {fault.file for fault in error.faults} == {str(path)}
            assert all(1 <= fault.row <= text.count("\n") + 1 for fault in error.faults if fault.row is not None)
