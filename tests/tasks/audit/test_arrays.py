"""The audit's look-up of rows, against a join by pandas."""

import numpy as np
import pandas as pd

from dayahead.tasks.audit.model.arrays import looked_up, positions


def test_a_look_up_finds_the_first_row_with_the_same_keys_blanks_included():
    random = np.random.default_rng(0)

    def drawn(count):
        names = [pd.array(random.choice(["a", "b", "c", None], count), dtype="str") for _ in range(2)]
        return pd.DataFrame({"one": names[0], "two": names[1], "interval": random.integers(-1, 3, count)})

    for count in (1, 5, 60):
        rows, table = drawn(200), drawn(count).assign(mw=np.arange(count, dtype=float))
        keys = list(rows.columns)
        expected = rows.merge(table.drop_duplicates(keys), how="left")["mw"]
        assert expected.notna().any() and expected.isna().any()
        np.testing.assert_array_equal(looked_up(rows, table, keys, "mw"), expected)


def test_a_blank_or_unknown_name_has_no_position():
    names = pd.Series(["b", None, "z", "a"], dtype="str")
    assert positions(pd.Index(["a", "b"]), names).tolist() == [1, -1, -1, 0]
    assert positions(pd.Index([]), names).tolist() == [-1] * 4
