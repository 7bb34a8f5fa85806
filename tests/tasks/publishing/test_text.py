"""Names from a case stay text in the terminal, in artifacts, in spreadsheets and in file names."""

import pandas as pd
from markdown_it import MarkdownIt

from dayahead.tasks.publishing.ledgers import write_statements
from dayahead.tasks.publishing.markdown import section
from dayahead.tasks.publishing.terminal import print_table

NAMES = ["<b>bold</b>", "[link](page)", "a|b", "*star*", "[/red]", "`code`", "back\\slash", ":smile:"]


def test_artifact_cells_render_as_the_names():
    tokens = MarkdownIt().enable("table").parse(section("Title", pd.DataFrame({"name": NAMES})))
    cells = [token.children for token in tokens if token.type == "inline"][2:]
    assert [[(part.type, part.content) for part in cell] for cell in cells] == [[("text", name)] for name in NAMES]


def test_the_terminal_prints_names_as_they_are(capsys):
    print_table("Title", pd.DataFrame({"name": NAMES, "mw": -0.001}), most_rows=len(NAMES))
    assert [line.split() for line in capsys.readouterr().out.splitlines()[4:]] == [[name, "0.00"] for name in NAMES]


def test_each_owner_gets_one_safe_file(tmp_path):
    owners = ["Acme", "../up", "..", "a/b", "a:b", "twin", "TWIN", "CON", "=1+1", "x" * 400, "Énergie"]
    write_statements(pd.DataFrame({"owner": owners, "amount": -1234567890.12}), tmp_path / "statements")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent.name for path in files} == {"statements"}
    assert len({path.name.lower() for path in files}) == len(owners)
    assert (tmp_path / "statements" / "Acme.csv").read_text() == "owner,amount\nAcme,-1234567890.12\n"
    assert {pd.read_csv(path)["owner"][0] for path in files} == {*owners, "'=1+1"} - {"=1+1"}
