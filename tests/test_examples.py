"""The example, the case that `init` writes, and the Python that the manual shows."""

import datetime as dt
import re
import runpy
from pathlib import Path

import pytest
from flows.helpers import contents, dayahead
from markets import clear

from dayahead import flows
from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.validation.day.layout import first_day, lay_out

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "change_a_bid.py"
MANUAL = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_example_changes_a_bid_and_clears_again(capsys):
    runpy.run_path(str(EXAMPLE))
    # Gas is marginal, and Hydro sells 100 MW for 24 hours at its price.
    assert capsys.readouterr().out.splitlines() == [
        "before: LMP 40.00 $/MWh, and Hydro is paid 96,000 $",
        "after: LMP 55.00 $/MWh, and Hydro is paid 132,000 $",
    ]


def test_the_manual_shows_the_example_and_every_public_name():
    assert EXAMPLE.read_text(encoding="utf-8").split("\n\n", 1)[1] in MANUAL
    assert all(f"`{name}(" in MANUAL for name in flows.__all__)


def test_the_manual_changes_a_bid_of_the_starter_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert dayahead("init", "mycase").status == 0
    names = {"clear_day": lambda case: clear(case, first_day(case))}
    code = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    exec(code.replace(" clear_day,", ""), names)
    result = names["result"]
    # The line into the city fills up, and Peaker's bid of 250 falls to its new default bid.
    assert set(result["constraints"]["constraint"]) == {"North-City"}
    assert result["mitigation"][["resource", "submitted", "mitigated"]].drop_duplicates().to_numpy().tolist() == [
        ["Peaker", 250, 90]
    ]
    assert result["schedules"][["spin_mw", "imbalance_up_mw"]].any().all()
    assert result["relaxations"].empty


def test_init_writes_the_same_case_as_a_folder_and_as_a_workbook(tmp_path):
    paths = [tmp_path / "case", tmp_path / "case.xlsx"]
    assert [dayahead("init", path).status for path in paths] == [0, 0]
    assert [path.is_dir() for path in paths] == [True, False]
    assert case_hashes(flows.read_case(paths[0])) == case_hashes(flows.read_case(paths[1]))


def test_the_starter_case_is_short_and_holds_on_any_day(tmp_path):
    assert dayahead("init", tmp_path).status == 0
    assert len((tmp_path / "case.toml").read_text().splitlines()) < 20
    case = flows.read_case(tmp_path)
    for day, peak_mw in ((first_day(case), 650), (dt.date(2031, 3, 9), 645), (dt.date(2031, 11, 2), 645)):
        laid, notices = lay_out(case, day)
        assert (laid.demand_mw.max(), len(notices)) == (peak_mw, 0)


@pytest.mark.parametrize("name", [".", "mine.xlsx"])
def test_init_overwrites_nothing(tmp_path, name):
    (tmp_path / "mine.xlsx").write_text("mine")
    done = dayahead("init", tmp_path / name)
    assert (done.status, contents(tmp_path)) == (2, {Path("mine.xlsx"): b"mine"})
    assert "exists already" in done.err
