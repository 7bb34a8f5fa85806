from concurrent.futures import Future

import psutil
import pytest
from flows.helpers import DAYS, write_market

from dayahead.flows.pipeline import inputs
from dayahead.flows.pipeline.inputs import Request, await_plausibility, validate
from dayahead.flows.pipeline.plausibility import SIDECAR, Sidecar
from dayahead.schemas.market_day import MarketDay


@pytest.fixture
def day(tmp_path):
    return validate(Request(write_market(tmp_path / "case", DAYS[:1]))).day


def test_an_error_in_the_checks_becomes_a_notice_and_the_next_day_is_checked(day):
    without_tables = MarketDay(day.settings, day.horizon, {})
    notices, _ = await_plausibility(SIDECAR.check(without_tables, with_docs=False))
    assert notices["kind"].tolist() == ["plausibility_unchecked"]
    assert "KeyError" in notices["message"][0]
    assert SIDECAR.check(day, with_docs=False).result().failure is None


def test_a_killed_process_becomes_a_notice(day):
    sidecar, others = Sidecar(), set(psutil.Process().children())
    sidecar.start()
    (process,) = set(psutil.Process().children()) - others
    process.suspend()
    pending = sidecar.check(day, with_docs=False)
    with pytest.raises(TimeoutError):
        pending.result(0.5)
    process.kill()
    notices, _ = await_plausibility(pending)
    assert "ended without an answer" in notices["message"][0]


def test_checks_that_hang_do_not_hold_up_the_market(monkeypatch):
    monkeypatch.setattr(inputs, "PLAUSIBILITY_SECONDS", 0)
    monkeypatch.setattr(inputs, "SIDECAR", Sidecar())
    notices, _ = await_plausibility(Future())
    assert "gave no answer" in notices["message"][0]
