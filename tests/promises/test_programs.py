"""The first promise: a program written against a release keeps working.

To add a release, make `releases/NAME/` while that release is checked out and installed. Save what
`python tests/promises/interface.py` prints as `interface.json`, and write a `program.py` that uses what is new and
asserts values worked on paper. `test_stored.py` says what else goes there. Never edit the folder afterwards.
"""

import json
import runpy
from pathlib import Path

import pytest
from promises.interface import describe

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def breaks(released, today):
    """Whatever a program could use then and can't now. Additions are fine, unless a program must supply them."""
    for entry, parts in released.items():
        if entry not in today:
            yield f"{entry} is gone"
            continue
        for part, now in today[entry].items():
            if now.get("required") and not parts.get(part, {}).get("required"):
                yield f"{entry}: {part} has become required"
        for part, then in parts.items():
            if part in today[entry]:
                yield from (f"{entry}: {part} {change}" for change in changes(then, today[entry][part]))
            else:
                yield f"{entry}: {part} is gone"


def changes(then, now):
    if "choices" in now and not ("choices" in then and set(then["choices"]) <= set(now["choices"])):
        yield "has fewer choices"
    for fact in sorted((then.keys() | (now.keys() & {"switch"})) - {"choices", "required"}):
        if now.get(fact) != then.get(fact):
            yield f"has another {fact}"


@each_release
def test_all_of_the_released_interface_is_still_accepted(release):
    released = json.loads((release / "interface.json").read_text(encoding="utf-8"))
    assert list(breaks(released, describe())) == []


@each_release
def test_a_program_written_against_the_release_still_runs(release, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(release / "program.py"))
    assert capsys.readouterr().out.endswith("All as expected.\n")


@pytest.mark.parametrize(
    ("today", "found"),
    [
        ({"f": {"x": {"position": 0, "choices": [1, 2, 3]}, "y": {}}, "g": {"z": {"required": True}}}, []),
        ({}, ["f is gone"]),
        ({"f": {}}, ["f: x is gone"]),
        ({"f": {"x": {"position": 1}}}, ["f: x has another position"]),
        ({"f": {"x": {"position": 0, "choices": [1]}}}, ["f: x has fewer choices"]),
        ({"f": {"x": {"position": 0, "required": True}}}, ["f: x has become required"]),
        ({"f": {"x": {"position": 0}, "y": {"required": True}}}, ["f: y has become required"]),
    ],
)
def test_a_break_is_told_from_an_addition(today, found):
    assert list(breaks({"f": {"x": {"position": 0, "choices": [1, 2]}}}, today)) == found
