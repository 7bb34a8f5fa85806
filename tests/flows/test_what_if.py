"""`dayahead whatif` and `dayahead diff`. The market of `write_market` is worked on paper in the helpers."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import DAY_AFTER_PEAK, DAYS, FLAT_DAY, PEAK_DAY, contents, dayahead, summary_of, write_market
from markets import CASES, clear
from tasks.publishing.report.helpers import AWKWARD, FUEL, LINE, OWNER, markup, pocket, rows

from dayahead.flows import diff, load_result, whatif
from dayahead.schemas.faults import InputError
from dayahead.tasks.publishing.store import SOLVER_STATE

BIGGER_BASE = {
    "resources": rows("resource max_mw", ("Base", 130)),
    "energy_bids": rows("resource to_mw price", ("Base", 130, 10)),
}
WITHOUT_PEAK = FLAT_DAY + 2 * 50 * 10  # Base then covers the two hours of 130 MW alone


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    span = "--from", DAYS[0], "--to", DAYS[1]
    assert dayahead("backfill", write_market(folder / "case"), *span, "--out", folder / "out", "--no-track").status == 0
    return folder / "out"


@pytest.fixture(scope="module")
def bigger(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bigger")
    with pd.ExcelWriter(folder / "changes.xlsx") as workbook:
        for name, table in BIGGER_BASE.items():
            table.to_excel(workbook, sheet_name=name, index=False)
    done = dayahead(
        "whatif", results, folder / "changes.xlsx", "--from", DAYS[0], "--to", DAYS[1], "--out", folder / "out"
    )
    assert done.status == 0, done.err
    return folder / "out"


def figures(out):
    return json.loads((out / "difference.json").read_text(encoding="utf-8"))


def test_each_side_carries_its_own_state(bigger):
    """In the base, Peak starts on the first day and owes three hours on the second. With the change it never runs."""
    changes = [WITHOUT_PEAK - PEAK_DAY, FLAT_DAY - DAY_AFTER_PEAK]
    found = figures(bigger)
    assert [day["objective_change"] for day in found["days"]] == pytest.approx(changes)
    assert [found[name] for name in ("objective_change", "lowest", "highest")] == pytest.approx([sum(changes)] * 3)
    assert (found["within_noise"], found["base_saving"]) == (False, 0)


def test_its_results_are_ordinary_ones(bigger):
    assert "passes its audit" in dayahead("audit", bigger / DAYS[1]).out
    assert summary_of(bigger / DAYS[1])["starting_state"] == "previous day"


def test_diff_gives_the_same_from_two_folders_or_two_days(results, bigger, tmp_path):
    assert dayahead("diff", results, bigger, "--out", tmp_path).status == 0
    assert figures(tmp_path)["days"] == figures(bigger)["days"]
    one_day = dayahead("diff", results / DAYS[0], bigger / DAYS[0])
    assert f"falls by {PEAK_DAY - WITHOUT_PEAK:,.2f} $" in one_day.out
    peak = diff(results, bigger)["resources"].set_index("resource").loc["Peak"]
    assert (peak["hours_recommitted"], peak["starts_change"], peak["energy_mwh_change"]) == (5, -1, -2 * 30 - 3 * 20)
    with pytest.raises(InputError, match="no day to compare"):
        diff(results / DAYS[0], bigger / DAYS[1])


def test_no_change_gives_no_difference(results, tmp_path):
    assert dayahead("whatif", results, "--load", 1, "--out", tmp_path).status == 0
    assert (figures(tmp_path)["objective_change"], figures(tmp_path)["load_pays_change"]) == (0, 0)
    pd.testing.assert_frame_equal(load_result(tmp_path / DAYS[1])["prices"], load_result(results / DAYS[1])["prices"])


def test_a_base_without_its_solver_state_is_cleared_again(results, tmp_path):
    copy = shutil.copytree(results, tmp_path / "copy")
    (copy / DAYS[0] / SOLVER_STATE).unlink()
    before = contents(copy)
    found = whatif(copy, BIGGER_BASE, out=tmp_path / "out").summary
    assert found["objective_change"] == pytest.approx(WITHOUT_PEAK + FLAT_DAY - PEAK_DAY - DAY_AFTER_PEAK)
    assert summary_of(tmp_path / "out" / "base" / DAYS[1])["objective"] == pytest.approx(DAY_AFTER_PEAK)
    assert contents(copy) == before


def test_a_settled_result_of_an_older_release_is_a_base_too():
    (old,) = (Path(__file__).parents[1] / "promises" / "releases" / "f750fee" / "out").iterdir()
    assert whatif(old).summary["objective_change"] == 0
    assert diff(old, old).summary["load_pays_change"] == 0


def test_a_commitment_that_the_base_missed_is_not_credited_to_the_change():
    """The base is made to look as if its search had stopped with Small online beside Big, which is 4,900 $ too dear."""
    case = CASES / "core" / "combined-commitment"
    best = clear(case, overrides=["horizon.interval_minutes=60"])
    missed = replace(
        best,
        tables={**best.tables, "schedules": best["schedules"].assign(online=True)},
        summary={**best.summary, "objective": 65400.0},
    )
    found = whatif(missed, {"energy_bids": rows("resource to_mw price", ("Big", 200, 21))}).summary
    # Big alone makes 50 MW above its minimum, at 1 $/MWh less.
    assert (found["objective_change"], found["base_saving"]) == pytest.approx((-24 * 50, 4900))
    assert (found["lowest"], found["highest"]) == pytest.approx((-1200, -1200))


def test_an_effect_within_the_gap_is_called_noise(results):
    base = load_result(results / DAYS[0])
    unproven = replace(base, summary={**base.summary, "bound": PEAK_DAY - 5000})
    difference = whatif(unproven, BIGGER_BASE)
    change = WITHOUT_PEAK - PEAK_DAY
    assert [difference.summary[end] for end in ("lowest", "highest")] == pytest.approx([change, change + 5000])
    assert "within the solver's noise" in repr(difference)


def test_the_page_shows_prices_constraints_and_who_gains(tmp_path, browser_page):
    """With a line of 400 MW the pocket's price falls from 40 to 15, and PLANT sells only the 50 MW that cost 10."""
    difference = whatif(pocket(), {"branches": rows("branch limit_mw", (LINE, 400))}, fuel={FUEL: 1.0}, out=tmp_path)
    assert sorted(difference["prices"]["lmp_change"].round(6)) == [-25, -25, 0, 0]
    assert difference["owners"].set_index("owner").loc[OWNER, "margin_change"] == pytest.approx(-2 * 50 * 25)
    assert difference.summary["objective_change"] == pytest.approx(-2 * 150 * 25)
    page = markup((tmp_path / "difference.html").read_text(encoding="utf-8"))
    assert "<td>went</td>" in page
    assert not [name for name in AWKWARD if "<" in name and name in page]
    browser_page.goto((tmp_path / "difference.html").as_uri())
    browser_page.wait_for_selector(".chart .heatmaplayer image")
    assert "-7,500 $" in browser_page.inner_text(".tiles")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fuel", "Gas"], "is not NAME=FACTOR"),
        (["--fuel", "Gas=1", "--fuel", "gas=2"], "named twice"),
        (["--fuel", "Gas=2"], "Fill in the column fuel"),
        (["--to", DAYS[3]], f"no result for {DAYS[2]}"),
        (["nowhere"], "no such folder"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(results, tmp_path, words, message):
    done = dayahead("whatif", results, *words, "--out", tmp_path / "out")
    assert (done.status, message in done.err, (tmp_path / "out").exists()) == (2, True, False)


def test_the_base_is_never_replaced(results):
    for base in (results, results / DAYS[0]):
        assert "would replace the base" in dayahead("whatif", base, "--load", 2, "--out", results).err
