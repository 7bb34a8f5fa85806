"""`dayahead explain --constraint`."""

import pytest
from flows.helpers import dayahead
from tasks.publishing.explain.helpers import pairs, stored
from tasks.publishing.report.helpers import HOURLY, LINE, OWNER, pocket, worked

from dayahead.tasks.publishing.explain.constraint import explain_constraint
from dayahead.tasks.publishing.store import publish


def of_constraint(result, name, at=None):
    return {section.title: section.table for section in explain_constraint(stored(result), name, at)}


def test_a_line_binds_after_a_contingency_and_earns_the_price_difference():
    """Without L1, L2 takes all of GA's 180 MW against its own direction. The LMPs are 20 and 50."""
    sections = of_constraint(worked("network/line-outage", *HOURLY), "L2")
    spell, total = sections["When it binds"].to_dict("records")
    assert (spell["time"], spell["after"], spell["side"]) == ("00:00–24:00", "lose-L1", "reverse")
    assert total["rent, $"] == pytest.approx(24 * 180 * 30)
    assert pairs(sections["Who loads it at 00:00"]) == pytest.approx({"GA": 180})
    assert sections["Who relieves it at 00:00"].empty


def test_those_who_load_and_relieve_a_line_add_up_to_its_flow():
    """In the PJM system, DE carries its 240 MW from E to D. Solitude, at C, is on the far side of the load."""
    sections = of_constraint(worked("core/pjm-5-bus", "horizon.hours=1"), "DE", "00:15")
    loading, relieving = (pairs(sections[f"Who {verb} it at 00:15"]) for verb in ("loads", "relieves"))
    assert next(iter(loading)) == "Brighton"
    assert sum(loading.values()) + sum(relieving.values()) == pytest.approx(240)
    assert sections["When it binds"]["rent, $"].iloc[-1] == pytest.approx(62.322 * 240 / 4, abs=0.1)


def test_a_load_pocket_is_uncompetitive():
    (row,) = of_constraint(pocket(), LINE)["Competitiveness"].to_dict("records")
    assert (row["assessed"], row["uncompetitive"], row["lowest_rsi"], row["pivotal"]) == (2, 2, 0, OWNER)


def test_the_command_tells_of_a_line_that_never_binds_and_of_an_unknown_one(tmp_path):
    publish(worked("network/line-outage", *HOURLY), tmp_path)
    idle, unknown = (dayahead("explain", tmp_path / "2020-07-06", "--constraint", name) for name in ("L1", "Spurr"))
    # Two thirds of GA's 180 MW take the line with half the reactance.
    assert "base case is 120.00 MW, at 00:00, against a limit of 200.00" in " ".join(idle.out.split())
    assert "It does not bind" in idle.out
    assert (unknown.status, "The nearest is 'Spur'" in unknown.err) == (2, True)
