import pandas as pd
import pytest

from dayahead.tasks.publishing.hashes import case_hashes
from dayahead.tasks.validation.frames import build_case


def hashes(gap=0.01, demand_mw=50.0, **columns):
    resources = pd.DataFrame({"resource": ["ab", "c"], "kind": "generator", "max_mw": [10.0, 20.0], **columns})
    settings = {"timezone": "UTC", "solver": {"gap": gap}}
    return case_hashes(build_case(settings, resources=resources, forecast=pd.DataFrame({"demand_mw": [demand_mw]})))


@pytest.mark.parametrize("same", [{"max_mw": ["10", "2e1"]}, {"fuel": None}])
def test_spelling_does_not_count(same):
    assert hashes(**same) == hashes()


def test_every_change_of_content_counts():
    changes = [
        {},
        {"demand_mw": 50.000000001},
        {"max_mw": [20.0, 10.0]},
        {"resource": ["a", "bc"]},
        {"start_cost": [5, None]},
        {"start_cost": [None, 5]},
        {"min_load_cost": [5, None]},
    ]
    found = [hashes(**change) for change in changes]
    assert len({one["inputs_hash"] for one in found}) == len(changes)
    assert len({one["settings_hash"] for one in found}) == 1


def test_a_setting_changes_only_its_own_hash():
    assert hashes(gap=0.02)["settings_hash"] != hashes()["settings_hash"]
    assert hashes(gap=0.02)["inputs_hash"] == hashes()["inputs_hash"]
