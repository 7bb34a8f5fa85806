"""No command computes anything from a stored file that has changed, and the audit says what changed."""

import hashlib
import json
import random
import shutil
from pathlib import Path

import pandas as pd
import pytest
from flows.helpers import DAYS, contents, dayahead, summary_of, write_market
from flows.test_settle import write_realtime
from markets import clear
from pyarrow import parquet

from dayahead.flows import load_result, read_case
from dayahead.schemas.faults import InputError
from dayahead.tasks.publishing.report.digest import read_digest
from dayahead.tasks.publishing.store import publish

RELEASE = Path(__file__).parents[1] / "promises" / "releases" / "f750fee"
WRONG = "the file does not match its checksum"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    root = tmp_path_factory.mktemp("settled")
    publish(clear(write_market(root / "case"), DAYS[0]), root / "out", {"data_docs/index.html": b"<html>"})
    assert dayahead("settle", root / "out" / DAYS[0], "--realtime", write_realtime(root / "rt", 86)).status == 0
    return root


@pytest.fixture
def day(settled, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(settled, tmp_path / "copy"))
    return Path("out", DAYS[0])


def edit(path, column, change):
    table = pd.read_parquet(path)
    table.loc[0, column] += change
    table.to_parquet(path)


def findings(day):
    ran = dayahead("audit", day)
    assert (ran.status, ran.out) == (1, "")
    return ran.err


def test_every_file_is_listed_as_sha256sum_would(day):
    files = {name.as_posix(): content for name, content in contents(day).items()}
    listed = files.pop("checksums.sha256").decode()
    assert listed == "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))


def test_a_flipped_bit_in_any_table_input_or_summary_is_refused(day):
    chance = random.Random(1)
    paths = [day / "summary.json", *sorted(day.rglob("*.parquet")), *sorted(day.glob("inputs/*"))]
    for path in paths:
        whole = path.read_bytes()
        flipped = bytearray(whole)
        flipped[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        path.write_bytes(flipped)
        with pytest.raises(InputError) as refusal:
            load_result(day)
        assert [fault.file for fault in refusal.value.faults] == [str(path)]
        path.write_bytes(whole)


@pytest.mark.parametrize(
    "command",
    [
        "statement out --month 2020-10",
        f"settle out/{DAYS[0]} --realtime rt",
        f"export out/{DAYS[0]} --out tables",
        f"explain out/{DAYS[0]} --node system",
        f"replay out/{DAYS[0]} --actuals rt/meters.csv --out replayed",
        f"run case --out out --after out/{DAYS[0]} --no-track",
        f"backfill case --out out --from {DAYS[1]} --to {DAYS[1]} --no-track",
    ],
    ids=lambda command: command.split()[0],
)
def test_no_command_uses_an_altered_ledger(day, command):
    edit(day / "ledger.parquet", "amount", -173.86)
    before = contents(day)
    ran = dayahead(*command.split())
    assert (ran.status, "ledger.parquet: " in ran.err, WRONG in ran.err) == (2, True, True), ran
    assert contents(day) == before


def test_nor_do_the_pages_across_days(day):
    edit(day / "prices.parquet", "lmp", 1)
    with pytest.raises(InputError, match=WRONG):
        read_digest(day)


@pytest.mark.parametrize(
    "name", ["checksums.sha256", "inputs/energy_bids.csv", "settlements/1/realtime/meters.parquet"]
)
def test_a_lost_file_does_not_pass_as_one_that_never_was(day, name):
    (day / name).unlink()
    with pytest.raises(InputError, match=f"{Path(name).name}: the file is missing"):
        load_result(day)


def test_a_table_that_is_added_to_the_inputs_is_refused(day):
    (day / "inputs" / "owners.csv").write_text("owner,net_buyer\nTown,yes\n")
    with pytest.raises(InputError, match=r"owners\.csv: the file has no checksum"):
        load_result(day)


def test_pages_may_be_deleted_and_notes_added(day):
    (day / "report.html").unlink()
    shutil.rmtree(day / "data_docs")
    for name in ("notes.txt", "mine.parquet", "inputs/.DS_Store"):
        (day / name).write_text("mine")
    assert dayahead("settle", day, "--realtime", "rt").status == 0
    assert dayahead("audit", day).status == 0


def test_settling_does_not_make_an_altered_file_pass(day):
    (day / "settlements" / "1" / "difference.csv").write_text("nothing changed")
    assert dayahead("settle", day, "--realtime", "rt").status == 0
    assert f"difference.csv: {WRONG}" in findings(day)


def test_a_result_of_the_last_release_gets_checksums_when_it_is_settled(tmp_path):
    day = shutil.copytree(RELEASE / "out", tmp_path / "out") / "2020-07-06"
    assert dayahead("settle", day, "--realtime", day / "settlements" / "1" / "realtime").status == 0
    load_result(day)
    edit(day / "schedules.parquet", "energy_mw", 1)
    with pytest.raises(InputError, match=WRONG):
        load_result(day)


def test_edited_inputs_are_still_a_case_but_not_in_silence(day, caplog):
    path = day / "inputs" / "energy_bids.csv"
    path.write_text(path.read_text().replace("100,10", "100,11"))
    assert 11 in set(read_case(day / "inputs")["energy_bids"]["price"])
    assert "energy_bids.csv is no longer as it was stored" in caplog.text


def test_the_audit_names_the_altered_file_and_the_rule_that_it_breaks(day):
    edit(day / "schedules.parquet", "energy_mw", 5)
    (day / "statements" / "Base.csv").write_text("amount\n1\n")
    found = findings(day)
    assert f"  schedules.parquet: {WRONG}" in found
    assert f"Base.csv: {WRONG}" in found
    assert "by 5 MW" in found


def test_the_audit_goes_on_past_a_table_that_it_can_not_read(day):
    edit(day / "schedules.parquet", "energy_mw", 5)
    (day / "ledger.parquet").write_text("not Parquet")
    meters = parquet.read_table(path := day / "settlements" / "1" / "realtime" / "meters.parquet")
    damaged = meters.schema.metadata[b"pandas"].replace(b"pandas_type", b"pandas_typd")
    parquet.write_table(meters.replace_schema_metadata({b"pandas": damaged}), path)
    found = findings(day)
    assert (found.count("the other checks take it as empty"), "by 5 MW" in found) == (2, True)


@pytest.mark.parametrize("name", ["summary.json", "inputs/resources.csv"])
def test_the_audit_says_when_it_can_check_nothing_else(day, name):
    (day / name).write_text("?")
    found = findings(day)
    assert (f"{Path(name)}: {WRONG}" in found, "could not run" in found) == (True, True)


@pytest.mark.parametrize("newer", [{"format": 2}, {"rules": 99}])
@pytest.mark.parametrize("command", ["run", f"backfill --from {DAYS[0]} --to {DAYS[1]}"])
def test_the_result_of_a_newer_release_is_never_replaced(day, command, newer):
    (day / "summary.json").write_text(json.dumps(summary_of(day) | newer))
    before = contents(day)
    ran = dayahead(*command.split(), "case", "--out", "out", "--no-track")
    assert (ran.status, "a newer release wrote this result" in ran.err) == (2, True)
    assert (contents(day), Path("out", "replaced").exists()) == (before, False)
