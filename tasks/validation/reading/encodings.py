"""Bytes as text, in the encodings that editors and spreadsheets write."""

import codecs
import re

from dayahead.schemas.faults import Fault, InputError

# UTF-32 first: its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
BINARY_STARTS = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")

# Any bytes decode as Windows-1252, so it is trusted only where the text looks Western European.
NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŠšŽžŒœŸ€£¥°§·–—‘’“”…®©µºª²³\xa0]|[^\x00-\x7f\xa0]{3}")
UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def decode(file: str, data: bytes) -> str:
    if data.startswith(BINARY_STARTS):
        problem = "it is not text, but a workbook, an archive or the like"
        raise InputError([Fault(file, problem, "Give it the suffix of its format, or save it as CSV")])
    encoding = _declared(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", errors="replace")
        if encoding is None and not NOT_WESTERN.search(text) and not UTF8_LETTER.search(data):
            return text
        problem = "the encoding is not UTF-8, UTF-16 or Western European Windows, or it is a mixture"
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError([Fault(file, problem, "Save the file as UTF-8", line)]) from None


def _declared(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:3:2] == b"\0\0" else None
