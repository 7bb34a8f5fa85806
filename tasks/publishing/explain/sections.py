"""The form of an explanation."""

import shutil
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dayahead.schemas.terms import Floats
from dayahead.tasks.publishing.terminal import print_table

WIDEST_TEXT = 110


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    table: pd.DataFrame | None = None
    remark: str = ""
    decimals: int = 2
    most_rows: int | None = None


def print_sections(sections: Sequence[Section]) -> None:
    width = min(shutil.get_terminal_size((WIDEST_TEXT, 0)).columns, WIDEST_TEXT)
    for position, section in enumerate(sections):
        if section.table is None:
            print(f"\n{section.title}" if position else section.title)
        else:
            print_table(section.title, section.table, section.most_rows, section.decimals)
        if section.remark:
            print(textwrap.fill(section.remark, width, initial_indent=" ", subsequent_indent=" "))


def span_of(values: Floats) -> str:
    """From the least to the greatest, in words."""
    known = values[~np.isnan(values)].round(2) + 0.0
    ends = [f"{end:,.2f}".removesuffix(".00") for end in (known.min(), known.max())] if len(known) else []
    return " to ".join(dict.fromkeys(ends))
