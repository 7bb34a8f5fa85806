"""A pass that starts from another market's commitment."""

import pytest
from tasks.scuc.helpers import model_of, resource

from dayahead.config import tuning
from dayahead.tasks.scuc.market_pass import run_pass
from dayahead.tasks.scuc.pairing.start import PairedStart


@pytest.mark.parametrize(("after_trial", "dollars"), [(False, 2 * (210 + 90 * 21)), (True, 2 * (200 + 90 * 20))])
def test_a_paired_final_pass_takes_its_trials_commitment_if_that_is_cheaper(monkeypatch, after_trial, dollars):
    """Either unit alone is within the gap, so no search moves the commitment."""
    monkeypatch.setattr(tuning, "MAX_UNSTAGED_ROWS", 0)
    cheap = resource("Cheap", {100: 20}, min_mw=10, max_mw=100, min_load_cost=200)
    dear = resource("Dear", {100: 21}, min_mw=10, max_mw=100, min_load_cost=210)
    day = model_of(cheap, dear, load_mw=[100, 100], settings={"solver": {"name": "highs", "gap": 0.2}}).day
    trial, warm = run_pass(day, "trial")
    base = trial["schedules"].assign(online=lambda rows: rows["resource"] != "Cheap")
    final, _ = run_pass(day, "final", warm if after_trial else None, paired=PairedStart(base))
    assert final.objective == pytest.approx(dollars)
