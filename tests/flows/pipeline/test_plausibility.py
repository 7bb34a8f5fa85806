from concurrent.futures import Future

import psutil
import pytest
from flows.helpers import DAYS, write_market

from dayahead.flows.pipeline import plausibility
from dayahead.flows.pipeline.inputs import DayRequest, validate
from dayahead.flows.pipeline.plausibility import PlausibilityProcess, await_plausibility, start_plausibility
from dayahead.schemas.market_day import MarketDay


@pytest.fixture
def day(tmp_path):
    return validate(DayRequest(write_market(tmp_path / "case", DAYS[:1]))).day


@pytest.fixture
def own_process(monkeypatch):
    process = PlausibilityProcess()
    monkeypatch.setattr(plausibility, "PLAUSIBILITY_PROCESS", process)
    yield process
    process.stop()


def test_an_error_in_the_checks_becomes_a_notice_and_the_next_day_is_checked(day):
    without_tables = MarketDay(day.settings, day.horizon, {})
    notices = await_plausibility(start_plausibility(without_tables, with_docs=False)).notices
    assert notices["kind"].tolist() == ["plausibility_unchecked"]
    assert "KeyError" in notices["message"][0]
    notices = await_plausibility(start_plausibility(day, with_docs=False)).notices
    assert "plausibility_unchecked" not in set(notices["kind"])


def test_a_killed_process_becomes_a_notice_and_is_replaced(day, own_process):
    others = set(psutil.Process().children())
    own_process.start()
    (process,) = set(psutil.Process().children()) - others
    process.suspend()
    pending = start_plausibility(day, with_docs=False)
    with pytest.raises(TimeoutError):
        pending.result(0.5)
    process.kill()
    assert "process ended with status" in await_plausibility(pending).notices["message"][0]
    assert own_process.start().alive


def test_checks_that_hang_do_not_hold_up_the_market(monkeypatch, own_process):
    monkeypatch.setattr(plausibility, "PLAUSIBILITY_SECONDS", 0)
    child = own_process.start()
    assert "gave no answer" in await_plausibility(Future()).notices["message"][0]
    assert not child.alive
