"""The zip archives in which California ISO's OASIS hands out its reports."""

import io
import zipfile
import zlib

from dayahead.schemas.faults import Fault, InputError
from dayahead.tasks.validation.reading import limits

AS_CSV = "Download the report as CSV, which is resultformat=6 in a query"


def unzipped_csv(file: str, data: bytes) -> dict[str, bytes]:
    """The CSV files in an archive, by their names there. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if _is_csv(member.filename)]
            limits.refuse_large_file(file, sum(member.file_size for member in members), limits.MAX_FILE_MB)
            return {member.filename: archive.read(member) for member in members}
    except InputError:
        raise
    # The last three are how zipfile reports a damaged header, a password or an unknown compression.
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        raise InputError([Fault(file, f"it can't be unpacked ({error})", "Download it again")]) from None


def _is_csv(name: str) -> bool:
    """Macs add a hidden twin of each file."""
    return name.lower().endswith(".csv") and not name.rpartition("/")[2].startswith(".")


def only_csv(file: str, data: bytes) -> bytes:
    members = list(unzipped_csv(file, data).values())
    if len(members) != 1:
        remedy = "Unpack the one that is meant" if members else AS_CSV
        raise InputError([Fault(file, f"it holds {len(members)} CSV files", remedy)])
    return members[0]
