"""Files that another program replaces while the case is being read."""

import os

import pytest
from tasks.validation.helpers import faults_of, write_folder

from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.reading import sources, steady


@pytest.fixture
def after_reading_resources(monkeypatch):
    """Do the next of some changes each time that `resources`, the first table, has been read."""
    monkeypatch.setattr(steady, "QUIET_SECONDS", 0)
    changes, read_bytes = [], sources.read_bytes

    def reading(path, limit_mb):
        data = read_bytes(path, limit_mb)
        if path.stem == "resources" and changes:
            changes.pop(0)()
        return data

    monkeypatch.setattr(sources, "read_bytes", reading)
    return changes


def version(folder, mw, name="G"):
    tables = {"resources": f"resource,kind,max_mw\n{name},generator,{mw}", "forecast": f"demand_mw\n{mw}"}
    return write_folder(folder, tables, energy_bids=f"resource,to_mw,price\n{name},1,1")


@pytest.mark.parametrize("name", ["G", "H"], ids=["a valid mixture", "a faulty mixture"])
def test_the_case_is_read_again(tmp_path, after_reading_resources, caplog, name):
    old, new = version(tmp_path / "old", 100), version(tmp_path / "new", 200, name)

    def replace():
        for file in list(new.iterdir()):
            os.utime(file, ns=(0, (old / file.name).stat().st_mtime_ns))  # with the same size and time
            file.replace(old / file.name)

    after_reading_resources.append(replace)
    case = read_case(old)
    assert (case["resources"]["max_mw"].item(), case["forecast"]["demand_mw"].item()) == (200, 200)
    assert "will be read again" in caplog.text


def test_a_table_that_arrives_meanwhile_is_read_and_a_log_is_ignored(tmp_path, after_reading_resources, caplog):
    after_reading_resources.append(lambda: (tmp_path / "owners.csv").write_text("owner\nA"))
    after_reading_resources.append(lambda: (tmp_path / "run.log").write_text("busy"))
    assert len(read_case(version(tmp_path, 100))["owners"]) == 1
    assert caplog.text.count("will be read again") == 1


def test_a_case_that_never_settles_counts_as_not_yet_arrived(tmp_path, after_reading_resources, monkeypatch):
    monkeypatch.setattr(steady, "MAX_WAITS", 2)
    after_reading_resources.extend(lambda mw=mw: version(tmp_path, mw) for mw in (10, 100, 1000))
    (fault,) = faults_of(read_case, version(tmp_path, 1))
    assert fault.missing
    assert "keeps changing" in fault.problem
