"""The manual is current: generated pages match the schemas, links lead somewhere, and the commands shown work."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from flows.helpers import dayahead

from dayahead.flows.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(page):
    blocks = re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [line[2:] for block in blocks for line in block.splitlines() if line.startswith("$ ")]


def anchors(page):
    """As GitHub makes them from headings: lower case, no punctuation, and hyphens for spaces."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_section_links(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]*)\)", page.read_text(encoding="utf-8"))
    return [f"{name}#{anchor}" for name, anchor in links if anchor not in anchors(page.parent / (name or page.name))]


def test_the_format_reference_matches_the_schemas():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run: make docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = [page.parent / link for link in re.findall(r"\]\((?!https?:)([^)#]+)", text)]
    named = [ROOT / name for name in re.findall(r"[` ]((?:tasks|flows|schemas|config|tests)/[\w/.-]+)`", text)]
    assert [str(path) for path in links + named if not path.exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_linked_sections_exist(page):
    assert broken_section_links(page) == []


def test_a_link_to_a_missing_section_is_found(tmp_path):
    (tmp_path / "other.md").write_text("## The index (RSI)\n```sh\n# comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text("# Top\n[a](#top) [b](#gone) [c](other.md#the-index-rsi) [d](other.md#comment) [e](other.md#top)")
    assert broken_section_links(page) == ["#gone", "other.md#comment", "other.md#top"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_named_has_the_flags_shown(page):
    """Also those that are too long to run here, or that have placeholders."""
    known = typer.main.get_command(app).commands
    for name, rest in re.findall(
        r"(?:^ *|`|\$ )dayahead ([a-z]+)([^`\n]*)", page.read_text(encoding="utf-8"), re.MULTILINE
    ):
        if name in known:
            flags = {flag for option in known[name].params for flag in option.opts}
            assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}, f"dayahead {name}{rest}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.fixture(scope="module")
def folders_after():
    """What each sequence of commands has left. Most pages begin alike, and need not clear the same day again."""
    return {}


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_shown_work(page, folders_after, tmp_path, tmp_path_factory, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    shown = tuple(commands(page))
    known = max((count for count in range(len(shown) + 1) if shown[:count] in folders_after), default=0)
    if known:
        shutil.copytree(folders_after[shown[:known]], tmp_path, dirs_exist_ok=True)
    for count, command in enumerate(shown[known:], start=known + 1):
        program, *words = shlex.split(command, comments=True)
        assert program == "dayahead"
        if words[0] in ("run", "backfill", "settle") and "--no-track" not in words:
            request.getfixturevalue("prefect_api")
        done = dayahead(*words)
        assert done.status == 0, f"{command}\n{done}"
        if sum(tuple(commands(other)[:count]) == shown[:count] for other in PAGES) > 1:
            folders_after[shown[:count]] = shutil.copytree(tmp_path, tmp_path_factory.mktemp("shown") / "folder")
