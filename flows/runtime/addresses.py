"""Where a browser finds the pages of a results folder.

`serve` leaves its address in the folder, so that every run that publishes there can link to its report.
"""

from pathlib import Path
from urllib.parse import quote

from dayahead.tasks.common.atomic import WORK, writing

ADDRESS_FILE = Path(WORK, "address")


def note_address(out: Path, url: str) -> None:
    with writing(out / ADDRESS_FILE) as new:
        new.write_text(url, encoding="utf-8")


def address_of(out: Path, page: Path) -> str:
    """The page's own file, unless the folder has been served, or one that holds it."""
    for served in (out, *out.parents):
        if (served / ADDRESS_FILE).is_file():
            return (served / ADDRESS_FILE).read_text(encoding="utf-8") + quote(page.relative_to(served).as_posix())
    return page.absolute().as_uri()
