"""CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from dayahead.tasks.validation.reading.delimited import FORMULA_START


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that begins like a formula gets an apostrophe, which the reader of input files takes off again."""
    text = [name for name in frame.columns if isinstance(frame[name].dtype, pd.StringDtype)]
    quoted = {name: frame[name].str.replace(rf"^({FORMULA_START}|[\t\r])", r"'\1", regex=True) for name in text}
    frame.assign(**quoted).to_csv(path, index=False, float_format="%.12g", encoding="utf-8")
