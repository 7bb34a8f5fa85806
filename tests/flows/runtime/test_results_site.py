"""The results folder is served behind the password, and nothing else is."""

import socket

import httpx
import pytest
from flows.helpers import DAYS, dayahead

from dayahead.flows.runtime.addresses import address_of
from dayahead.flows.runtime.results_site import serving_results
from dayahead.schemas.faults import InputError

PASSWORD = ("desk", "wörd")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    root = tmp_path_factory.mktemp("site")
    (root / "out" / DAYS[0]).mkdir(parents=True)
    (root / "out" / DAYS[0] / "report.html").write_text("the report")
    (root / "private.txt").write_text("private")
    (root / "out" / "link.txt").symlink_to(root / "private.txt")
    return root / "out"


@pytest.fixture(scope="module")
def site(out):
    serving = serving_results(out, "town", ":".join(PASSWORD), "127.0.0.1", 0, None)
    with serving as address, httpx.Client(base_url=address, auth=PASSWORD, timeout=60) as client:
        yield client


def test_a_run_links_to_the_address_at_which_its_report_is_served(site, out):
    assert site.get(address_of(out, out / DAYS[0] / "report.html")).text == "the report"


def test_the_index_shows_a_folder_that_was_copied_in_meanwhile(site, out):
    (out / DAYS[1]).mkdir()
    assert f'id="{DAYS[1]}"' in site.get(site.base_url.join("/"), follow_redirects=True).text


@pytest.mark.parametrize("auth", [None, ("desk", "word"), ("desk", "")])
@pytest.mark.parametrize("path", ["", f"{DAYS[0]}/report.html", "absent"])
def test_every_page_needs_the_password(site, auth, path):
    assert site.get(path, auth=auth).status_code == 401


@pytest.mark.parametrize(
    "path", ["%2e%2e/private.txt", f"{DAYS[0]}/..%2f..%2fprivate.txt", "link.txt", ".work/address"]
)
def test_nothing_outside_the_results_is_served(site, path):
    assert site.get(path).status_code == 404


def test_nothing_can_be_changed(site):
    assert {site.request(method, f"{DAYS[0]}/report.html").status_code for method in ("PUT", "DELETE")} == {405}


def test_links_use_the_address_of_a_proxy(tmp_path):
    with serving_results(tmp_path, "town", None, "127.0.0.1", 0, "https://market.invalid/results/"):
        assert address_of(tmp_path, tmp_path / "backfill.html") == "https://market.invalid/results/town/backfill.html"


def test_a_port_in_use_is_bad_input(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--results-port"):
        serving_results(tmp_path, "town", None, "127.0.0.1", taken.getsockname()[1], None).__enter__()


@pytest.mark.parametrize(("flag", "value"), [("--name", "a/b"), ("--name", ""), ("--results-url", "market:80")])
def test_a_bad_name_or_address_is_refused(tmp_path, flag, value):
    ran = dayahead("serve", tmp_path / "no case", "--out", tmp_path, flag, value)
    assert (ran.status, flag in ran.err) == (2, True)
