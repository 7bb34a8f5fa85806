import pytest

from dayahead.flows.pipeline.up_to_date import is_up_to_date


@pytest.mark.parametrize(
    ("record", "kept"),
    [
        (b'{"objective": 5, "settings_hash": "b", "inputs_hash": "a"}', True),
        (b'{"inputs_hash": "a", "settings_hash": "other"}', False),
        (b'{"inputs_hash": "a"}', False),
        (b'{"inputs_hash": "a", "sett', False),
        (b"[]", False),
        (b"\xff", False),
        (None, False),
    ],
)
def test_a_day_is_kept_only_if_its_record_names_every_source(tmp_path, record, kept):
    if record is not None:
        (tmp_path / "record.json").write_bytes(record)
    assert is_up_to_date(tmp_path / "record.json", {"inputs_hash": "a", "settings_hash": "b"}) is kept
