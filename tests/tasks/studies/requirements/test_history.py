import pandas as pd
import pytest

from dayahead.schemas.faults import InputError
from dayahead.tasks.studies.requirements.history import read_history
from dayahead.tasks.validation.reading.conventions import Conventions

ZONE = "America/Los_Angeles"


def written(tmp_path, *rows):
    """Two good quarter hours, then rows of (start, end, actual) on the same day."""
    rows = [("00:00", "00:15", "990"), ("00:15", "00:30", "1010"), *rows]
    lines = [f"2020-07-06 {start},2020-07-06 {end},1000,{actual}" for start, end, actual in rows]
    path = tmp_path / "net demand.csv"
    path.write_text("\n".join(["start,end,forecast_mw,actual_mw", *lines]))
    return path


def test_gaps_and_rows_without_actuals_are_read(tmp_path):
    (tmp_path / "unrelated.csv").write_text("a,b\n1,2")
    history = read_history(written(tmp_path, ("05:00", "06:00", "")), Conventions(ZONE))
    assert history["actual_mw"].fillna(-1).tolist() == [990, 1010, -1]
    assert history["start"].iloc[0] == pd.Timestamp("2020-07-06 07:00", tz="UTC")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (("00:15", "00:30", "5"), "duplicates that of row 3"),
        (("00:20", "00:35", "5"), "overlaps that of row 3"),
        (("00:50", "01:05", "5"), "past the end of its clock hour"),
        (("01:00", "02:00", "5"), "not 15 minutes long"),
        (("01:00", "01:15", "high"), "high"),
    ],
)
def test_bad_rows_are_refused(tmp_path, row, problem):
    with pytest.raises(InputError, match=f"net demand.csv, row 4, .*{problem}"):
        read_history(written(tmp_path, row), Conventions(ZONE))


def test_a_missing_or_foreign_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_history(tmp_path / "history.csv", Conventions(ZONE))
    with pytest.raises(InputError, match="format is not read"):
        read_history(written(tmp_path).rename(tmp_path / "history.pdf"), Conventions(ZONE))
