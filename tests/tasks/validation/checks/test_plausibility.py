"""Plausibility checks, with the real Great Expectations."""

import pandas as pd
from tasks.validation.helpers import DAY, case_of

from dayahead.tasks.validation.checks.plausibility import check_plausibility
from dayahead.tasks.validation.day.layout import lay_out

SOUND = {
    "resources": "resource,kind,max_mw,mileage_multiplier\nG,generator,150,3\nL,load,,\nCondenser,generator,0,",
    "availability": "resource,self_schedule_mw\nL,100",
    "energy_bids": "resource,to_mw,price\nG,200,30",
    "reserve_bids": "resource,product,price,mw\nG,reg_up,1,30\nG,imbalance_up,1,",
    # Regulation covers the spin too, and 3 × 30 MW of mileage.
    "requirements": "product,mw\nreg_up,10\nspin,20\nmileage_up,90\nimbalance_up,50",
}


def test_a_sound_day_has_no_notice_and_prints_nothing(capfd):
    assert check_plausibility(lay_out(case_of(days=1, **SOUND), DAY)[0], None).empty
    assert capfd.readouterr() == ("", "")


def test_each_implausible_input_gives_a_notice_and_a_page(tmp_path):
    tables = SOUND | {
        "resources": SOUND["resources"] + "\n{Forgotten},variable,10,",
        "forecast": """demand_mw,start,end
100,,
0,2020-07-06 03:00,2020-07-06 04:00
400,2020-07-06 18:00,2020-07-06 19:00""",
        "regions": "region,resource\nWest,{Forgotten}",
        "requirements": "product,region,mw\nreg_up,,10\nspin,,25\nreg_up,West,5",
    }
    notices = check_plausibility(lay_out(case_of(**tables), DAY)[0], tmp_path).set_index("name")
    expected = {
        "forecast_share_of_median": "drops to 0%",
        "forecast_step_share": "in 4 of 24 intervals",
        "supply_margin_mw": "(-250 MW)",  # 150 − 400
        "demand_bid_share": "25% of the forecast",
        "resources_without_bids": "1 ({Forgotten})",
        "reg_up_margin_mw": "(-5 MW)",  # nobody in the West
        "spin_margin_mw": "(-5 MW)",  # 30 − 10 − 25
    }
    assert notices.index.tolist() == list(expected)
    for name, words in expected.items():
        assert words in notices.loc[name, "message"]
    assert notices.loc["supply_margin_mw", "start"] == pd.Timestamp("2020-07-07 01:00Z")
    assert (tmp_path / "index.html").is_file()
    assert "supply_margin_mw" in next(tmp_path.glob("validations/**/*.html")).read_text(encoding="utf-8")
    assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < 1e6
