import gzip

import pandas as pd
import pytest

from dayahead.schemas.faults import InputError
from dayahead.tasks.importers.curves import cost_curve
from dayahead.tasks.importers.formats import IMPORTERS
from dayahead.tasks.importers.spans import HOUR, spans, to_quarter_hours

BAD_FILES = {
    "empty": b"",
    "prose": b"Dear reader,\nthis is no case.\n",
    "binary": bytes(range(256)),
    "list": b"[1, 2]",
    "object": b'{"a": 1}',
    "cut_gzip": gzip.compress(b"{}" * 100)[:15],
}


@pytest.mark.parametrize("format_name", IMPORTERS)
@pytest.mark.parametrize("content", [*BAD_FILES, "missing", "folder"])
def test_a_source_that_is_no_case_is_refused_by_name(tmp_path, format_name, content):
    path = tmp_path / "source"
    if content == "folder":
        path.mkdir()
    elif content in BAD_FILES:
        path.write_bytes(BAD_FILES[content])
    with pytest.raises(InputError) as caught:
        IMPORTERS[format_name](str(path))
    assert {fault.file for fault in caught.value.faults} == {str(path)}


def test_a_hump_in_a_cost_curve_is_bridged():
    # Slopes 30, 10, 40. The envelope joins (10, 100) to (30, 500) at 20.
    assert cost_curve([10, 20, 30, 40], [100, 400, 500, 900]) == (100, [(30, 20), (40, 40)], False)


def test_a_rounding_error_is_mended_without_remark():
    curve = cost_curve([0, 1, 2], [0, 10 + 1e-10, 20])
    assert curve == (0, [(2, 10)], True)


def test_equal_neighbours_share_a_span_within_a_day():
    hours = pd.date_range("2020-01-01 21:00", periods=5, freq=HOUR, tz="UTC")
    rows = spans("resource", HOUR, "UTC", max_mw=pd.DataFrame({"A": [1, 2, 2, 2, 2], "B": [2] * 5}, index=hours))
    found = list(zip(rows["resource"], rows["start"].dt.hour, rows["end"].dt.hour, rows["max_mw"], strict=True))
    assert found == [("A", 21, 22, 1), ("A", 22, 0, 2), ("A", 0, 2, 2), ("B", 21, 0, 2), ("B", 0, 2, 2)]


def test_quarter_hours_lie_on_the_line_between_mid_hours():
    # 100 at 00:30 and 180 at 01:30: 00:37:30 is an eighth of the way. The ends are flat, so energy is kept.
    hourly = pd.DataFrame({"A": [100, 180]}, index=pd.date_range("2020-01-01", periods=2, freq=HOUR, tz="UTC"))
    assert to_quarter_hours(hourly)["A"].tolist() == [100, 100, 110, 130, 150, 170, 180, 180]
