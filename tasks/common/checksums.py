"""The SHA-256 of each file in a folder, kept there in the layout that `sha256sum --check` reads."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

CHECKSUMS = "checksums.sha256"
LINE = re.compile(r"^([0-9a-f]{64})  ([^\r\n]+)", re.MULTILINE)


def files_in(folder: Path, pattern: str = "**/*") -> list[str]:
    """Their names as the list has them: relative to the folder, with forward slashes."""
    names = (path.relative_to(folder).as_posix() for path in folder.glob(pattern) if path.is_file())
    return sorted(name for name in names if name != CHECKSUMS)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_checksums(folder: Path, names: Iterable[str], kept: Mapping[str, str] | None = None) -> None:
    """List the named files as they are now, and the others as `kept` has them."""
    listed = {**(kept or {}), **{name: checksum(folder / name) for name in names}}
    lines = (f"{listed[name]}  {name}\n" for name in sorted(listed))
    (folder / CHECKSUMS).write_text("".join(lines), encoding="utf-8", newline="\n")


def read_checksums(folder: Path) -> dict[str, str] | None:
    """None if the folder has no list. A damaged line is left out, so that its file has no checksum."""
    path = folder / CHECKSUMS
    if not path.is_file():
        return None
    return {name: value for value, name in LINE.findall(path.read_text(encoding="utf-8", errors="replace"))}


def mismatches(folder: Path, listed: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """What is wrong with each of the named files that is not as listed. One that never existed is in order."""
    found = {}
    for name in sorted(set(names)):
        exists = (folder / name).is_file()
        if name in listed and not exists:
            found[name] = "the file is missing"
        elif exists and name not in listed:
            found[name] = f"the file has no checksum in {CHECKSUMS}"
        elif exists and checksum(folder / name) != listed[name]:
            found[name] = "the file does not match its checksum, so it was damaged or altered after it was stored"
    return found


def is_intact(folder: Path) -> bool:
    """Whether every listed file is as it was. A folder with no list is taken on trust."""
    listed = read_checksums(folder) or {}
    return not mismatches(folder, listed, listed)
