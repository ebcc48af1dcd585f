"""Delimited text, in whichever encoding and with whichever separator it was saved."""

import codecs
import csv
import io
import re

from reserving.errors import InputError
from reserving.reading import limits
from reserving.reading.sheet import Cell, Sheet

# Commas come last: they also stand inside numbers and titles.
SEPARATORS = "\t;|,"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = "This is neither a text file nor an .xlsx workbook."


def read_text(content: bytes) -> Sheet:
    text = _decoded(content).rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(_NOT_TEXT)
    separator = _separator(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[Cell]] = []
    try:
        rows.extend(list(map(str.strip, row)) for row in reader)
    except csv.Error:
        raise InputError(f"Row {len(rows) + 1} has a quotation mark that is misplaced or never closed.") from None
    width = max(map(len, rows), default=0)
    if width * len(rows) > limits.CELLS:
        raise InputError(f"The file spans more than {limits.CELLS:,} cells.")
    for row in rows:
        row.extend([""] * (width - len(row)))
    return Sheet("", rows, separator)


def _decoded(content: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content.startswith(b"\0") else "utf-16-le"]
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        try:
            return content.decode(encoding).lstrip("\N{ZERO WIDTH NO-BREAK SPACE}")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{_NOT_TEXT} Save text as UTF-8.")


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=([^\r\n"])"?\s', text):
        return declared[1]
    lines = re.sub(r'"[^"]*"', "", text[:50_000]).splitlines()
    lines_with = {separator: sum(separator in line.strip() for line in lines) for separator in SEPARATORS}
    enough = max(lines_with.values()) / 2
    return next((separator for separator in SEPARATORS if lines_with[separator] > enough), ",")
