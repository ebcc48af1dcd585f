"""The sheets of an .xlsx or .xlsm workbook."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reserving.errors import InputError
from reserving.reading import limits
from reserving.reading.sheet import Cell, Sheet

ZIP_START = b"PK\x03\x04"
OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
UNCALCULATED = "#UNCALCULATED"
_SAVE_AS = "Save it as an .xlsx workbook without a password, or as CSV."
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    CalamineError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    ValueError,
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_START, OLD_EXCEL_START))


def read_workbook(content: bytes, notes: list[str]) -> list[Sheet]:
    if content.startswith(OLD_EXCEL_START):
        raise InputError(f"This is an old .xls workbook, or one with a password. {_SAVE_AS}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return list(_sheets(archive, content, notes))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"The workbook is damaged, and cannot be opened. {_SAVE_AS}") from None


def _sheets(archive: zipfile.ZipFile, content: bytes, notes: list[str]) -> Iterator[Sheet]:
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"This is not an .xlsx workbook. {_SAVE_AS}")
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(f"The workbook unpacks to more than {limits.UNPACKED_BYTES // 2**20} MB.")
    parts = _sheet_parts(archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet in workbook.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet:
            continue
        if sheet.visible != SheetVisibleEnum.Visible:
            notes.append(f'The hidden sheet "{sheet.name}" is not read.')
            continue
        markup = archive.read(parts[sheet.name])
        _check_extent(sheet.name, markup)
        found = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        yield Sheet(sheet.name, _with_errors([[_cell(value) for value in row] for row in found], markup))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return f"{value:%Y-%m-%d}" if isinstance(value, date) else str(value).strip()


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.attrib["Id"]: relation.attrib["Target"] for relation in relations}
    return {
        sheet.attrib["name"]: posixpath.normpath(posixpath.join("/xl", targets[value])).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for name, value in sheet.attrib.items()
        if name.endswith("}id")
    }


def _position(address: str) -> tuple[int, int]:
    letters = address.rstrip("0123456789")
    column = sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
    return int(address[len(letters) :]) - 1, column - 1


def _check_extent(name: str, markup: bytes) -> None:
    """One stray far-off cell would otherwise be read with all the empty ones before it."""
    filled = re.findall(rb' r="([A-Z]+)(\d+)"[^<>]*(?<!/)>', markup)
    if filled:
        widest = max({letters for letters, _ in filled}, key=lambda letters: (len(letters), letters))
        corner = f"{widest.decode()}{max(int(number) for _, number in filled)}"
        row, column = _position(corner)
        if (row + 1) * (column + 1) > limits.CELLS:
            raise InputError(f'The sheet "{name}" reaches to cell {corner}, which is over {limits.CELLS:,} cells.')


def _with_errors(rows: list[list[Cell]], markup: bytes) -> list[list[Cell]]:
    """Put back the error cells and uncalculated formulas, which calamine gives as empty."""
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", markup):
        return rows
    errors = {
        _position(cell.attrib["r"]): cell.findtext("{*}v") or UNCALCULATED
        for cell in ElementTree.fromstring(markup).iterfind(".//{*}c")
        if cell.get("t") == "e"
        or (cell.find("{*}f") is not None and not cell.findtext("{*}v") and cell.get("t") not in ("str", "inlineStr"))
    }
    height = max([len(rows), *(row + 1 for row, _ in errors)])
    width = max([0, *map(len, rows), *(column + 1 for _, column in errors)])
    rows = [[*row, *[""] * (width - len(row))] for row in [*rows, *[[]] * (height - len(rows))]]
    for (row, column), error in errors.items():
        rows[row][column] = error
    return rows
