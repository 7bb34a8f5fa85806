import inspect
import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from markets import CASES, clear

from dayahead.schemas.faults import InputError
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.publishing import store
from dayahead.tasks.publishing.store import load_result, publish
from dayahead.tasks.validation.reading import steady


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    result = clear(CASES / "core" / "load-pocket", overrides=["horizon.hours=2"])
    return publish(result, out), out / "2020-07-06"


@pytest.fixture
def folder(published, tmp_path):
    return shutil.copytree(published[1], tmp_path / "2020-07-06")


def without_checksums(folder):
    """As a release that kept none stored it."""
    (folder / "checksums.sha256").unlink()
    summary = json.loads((folder / "summary.json").read_text())
    kept = {key: value for key, value in summary.items() if key != "checksums"}
    (folder / "summary.json").write_text(json.dumps(kept))


def test_a_result_reads_back_as_it_was_written(published):
    result, folder = published
    loaded = load_result(folder)
    assert loaded.summary == result.summary
    for name in RESULT_TABLES:
        pd.testing.assert_frame_equal(loaded[name], result[name].reset_index(drop=True), check_exact=True)


def test_only_a_result_of_edition_1_may_lack_the_trial_pass(folder):
    without_checksums(folder)
    (folder / "trial_prices.parquet").unlink()
    with pytest.raises(InputError, match=r"trial_prices\.parquet: the table is missing"):
        load_result(folder)
    summary = json.loads((folder / "summary.json").read_text())
    del summary["rules"]
    (folder / "summary.json").write_text(json.dumps(summary))
    assert load_result(folder)["trial_prices"].empty


def test_a_later_format_is_refused(folder):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"format": 2}))
    with pytest.raises(InputError, match="has format 2, and this dayahead reads format 1"):
        load_result(folder)


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"format": 1}', '{"format": 1, "trading_day": "soon"}'])
def test_a_damaged_summary_is_named(folder, text):
    (folder / "summary.json").write_text(text)
    with pytest.raises(InputError, match=r"summary\.json: the summary is damaged"):
        load_result(folder)


@pytest.mark.parametrize("has_checksums", [True, False])
def test_every_damaged_table_is_named(folder, has_checksums):
    if not has_checksums:
        without_checksums(folder)
    (folder / "ledger.parquet").unlink()
    (folder / "starts.parquet").write_text("not Parquet")
    pd.read_parquet(folder / "prices.parquet").drop(columns="lmp").to_parquet(folder / "prices.parquet")
    with pytest.raises(InputError) as refusal:
        load_result(folder)
    assert {fault.file for fault in refusal.value.faults} == {
        str(folder / f"{name}.parquet") for name in ("ledger", "starts", "prices")
    }


def test_naming_the_parent_folder_suggests_a_day(folder):
    with pytest.raises(InputError, match=f"such as {folder}"):
        load_result(folder.parent)


def test_a_result_that_is_replaced_while_it_is_read_is_read_again(published, folder, monkeypatch):
    dearer = published[0]["prices"].assign(lmp=77.0)
    read_checksums, replacements = (
        store.read_checksums,
        [replace(published[0], tables={**published[0].tables, "prices": dearer})],
    )

    def read_and_replace(path):
        """The old checksums then meet the new files."""
        listed = read_checksums(path)
        if replacements and inspect.stack()[1].function == "checksum_faults":
            publish(replacements.pop(), folder.parent)
        return listed

    monkeypatch.setattr(store, "read_checksums", read_and_replace)
    monkeypatch.setattr(steady, "QUIET_SECONDS", 0)
    assert set(load_result(folder)["prices"]["lmp"]) == {77}
