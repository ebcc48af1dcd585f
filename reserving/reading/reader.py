"""The one way from a file to segments, for the browser, the commands and the library."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from reserving.errors import InputError
from reserving.notes import listed
from reserving.periods import spelled
from reserving.reading import limits
from reserving.reading.ages import valuations
from reserving.reading.dates import stated_valuation
from reserving.reading.entries import Entries, SegmentKey, read_entries
from reserving.reading.grids import Grid, Sourced, SourcedTriangle, sort_entries
from reserving.reading.numbers import parse_number
from reserving.reading.options import ReadingOptions
from reserving.reading.segments import FoundSegment, meaning_of_incurred, measures_from
from reserving.reading.sheet import Sheet
from reserving.reading.tables import SheetContents, Table, find_tables
from reserving.reading.text_files import read_text
from reserving.reading.vocabulary import Quantity, own_name, plain, quantity_of, unit_of
from reserving.reading.workbooks import is_workbook, read_workbook

NO_OPTIONS = ReadingOptions()


@dataclass(frozen=True)
class Reading:
    """`notes` say what was decided for the whole file, and `tables` where its figures were found."""

    segments: list[FoundSegment]
    tables: list[str]
    notes: list[str]
    is_cas_layout: bool


@dataclass
class _Gathered:
    """What the tables have given for one segment so far."""

    grids: dict[Quantity, tuple[Grid, Table]] = field(default_factory=dict)
    units: set[int] = field(default_factory=set)
    prior: dict[tuple[Quantity, int], Sourced] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read(content: bytes, name: str, options: ReadingOptions = NO_OPTIONS) -> Reading:
    """Read a CSV, pasted text or a workbook. Any refusal begins with `name`."""
    try:
        return _read(content, options)
    except InputError as error:
        error.args = (f"{name}: {error}",)
        raise


def _read(content: bytes, options: ReadingOptions) -> Reading:
    if len(content) > limits.FILE_BYTES:
        raise InputError(f"The file is larger than {limits.FILE_BYTES // 2**20} MB.")
    notes: list[str] = []
    sheets = read_workbook(content, notes) if is_workbook(content) else [read_text(content)]
    gathered: dict[SegmentKey, _Gathered] = {}
    tables: list[Table] = []
    for sheet in sheets:
        contents = find_tables(sheet)
        readable = _readable(sheet, contents, notes)
        for table, table_name in zip(readable, _segment_names(sheet, readable), strict=True):
            _gather(table, table_name, contents.text, options, gathered, notes)
        tables += readable
    if not tables:
        raise InputError(
            "No table of figures was found. Give origins down the side with ages or valuation dates across the top, "
            'or one row for each figure under headings such as "Accident year", "Age" and "Paid".'
        )
    if not gathered:
        raise InputError(f"There is no figure{f' dated {spelled(options.as_of)} or earlier' if options.as_of else ''}.")
    is_cas = any(plain(table.heading(column)) == "grcode" for table in tables for column in table.header.keys)
    segments = _segments(_with_loose_figures_placed(gathered), options, is_cas)
    shared = [note for note in segments[0].notes if all(note in segment.notes for segment in segments)]
    for segment in segments:
        segment.notes[:] = [note for note in segment.notes if note not in shared]
    places = [f"{table.place} ({table.header.layout})" for table in tables]
    return Reading(segments, places, list(dict.fromkeys(notes + shared)), is_cas)


def _readable(sheet: Sheet, contents: SheetContents, notes: list[str]) -> list[Table]:
    filled = [table for table in contents.tables if table.rows]
    if ratios := [table.place for table in filled if table.holds_ratios]:
        notes.append(f"Ratios are not read, at {listed(ratios)}.")
    if contents.stray_rows:
        where = f' of the sheet "{sheet.name}"' if sheet.name else ""
        rows = listed(row + 1 for row in contents.stray_rows)
        notes.append(f"Figures that belong to no table are not read, in row {rows}{where}.")
    return [table for table in filled if not table.holds_ratios]


def _segment_names(sheet: Sheet, tables: Sequence[Table]) -> list[str]:
    """A sheet is one segment, unless its tables' titles tell several apart."""
    titled = [own_name(table.naming_title) if table.naming_title != sheet.name else "" for table in tables]
    if len(set(titled) - {""}) < 2:
        titled = [""] * len(tables)
        if len({quantity_of(table.naming_title) for table in tables}) < len(tables):
            titled = [next(filter(None, map(own_name, table.titles)), "") for table in tables]
    names, current = [], ""
    for title in titled if len(set(titled) - {""}) > 1 else [""] * len(tables):
        current = title or current
        names.append(" / ".join(filter(None, [own_name(sheet.name), current])))
    return names


def _gather(
    table: Table,
    name: str,
    sheet_text: Sequence[str],
    options: ReadingOptions,
    gathered: dict[SegmentKey, _Gathered],
    notes: list[str],
) -> None:
    stated = next(filter(None, map(stated_valuation, table.titles)), None)
    entries = read_entries(table, options, stated, notes)
    headings = [table.heading(column) for column in (table.header.origin, *table.header.figures)]
    units = {unit for text in (*headings, *table.titles, table.sheet.name) if (unit := unit_of(text))}
    units = units or {unit for text in sheet_text if (unit := unit_of(text))}
    for grid in sort_entries(entries, table.place, options, stated, notes):
        segment = gathered.setdefault(grid.key._replace(segment=grid.key.segment or name), _Gathered())
        if earlier := segment.grids.get(grid.quantity):
            grid = _one_of_two(earlier, grid, table, segment.notes)
        if not earlier or grid is not earlier[0]:
            segment.grids[grid.quantity] = grid, table
        if not grid.quantity.endswith("_count") and grid.quantity is not Quantity.EXPOSURE:
            segment.units |= units
        segment.prior |= {(grid.quantity, boundary): each for boundary, each in _prior_row(table, entries)}
    if table.prior_rows:
        notes.append(
            "The Prior row is no origin, and is not estimated. Its reserve counts as carried only where "
            "the file gives its booked ultimate and paid by valuation date."
        )


def _one_of_two(earlier: tuple[Grid, Table], grid: Grid, table: Table, notes: list[str]) -> Grid:
    first, first_table = earlier
    if first.incremental != grid.incremental:
        notes.append(f"{grid.quantity.label.capitalize()} is given both ways, and the cumulative figures are read.")
        return first if grid.incremental else grid
    if isinstance(first.figures, dict) and isinstance(grid.figures, dict):
        both = ({origin: each.value for origin, each in figures.items()} for figures in (first.figures, grid.figures))
        if next(both) == next(both):
            return first
    raise InputError(
        f"The tables at {first_table.place} and {table.place} both give {grid.quantity.label} figures for one "
        "segment. Remove one, or put each on a sheet named for its segment."
    )


def _prior_row(table: Table, entries: Entries) -> Iterator[tuple[int, Sourced]]:
    """The Prior row of a table with one segment and measure, and valuations across."""
    header, sheet = table.header, table.sheet
    if len(table.prior_rows) != 1 or len(entries.keys) > 1 or len(entries.all_series) > 1:
        return
    row, labels = table.prior_rows[0], [sheet.rows[header.row][column] for column in header.across]
    year_end = entries.periods[0].start % 12 or 12
    boundaries = valuations(labels, day_first=False, year_end=year_end, notes=[])
    for column, boundary in zip(header.across, boundaries, strict=True):
        value = parse_number(sheet.rows[row][column], entries.decimal)
        if value is None:
            raise sheet.refusal(row, column, "which is not a number that can be read.")
        if boundary and not math.isnan(value):
            yield boundary, Sourced(value, sheet.address(row, column))


def _with_loose_figures_placed(gathered: dict[SegmentKey, _Gathered]) -> dict[SegmentKey, _Gathered]:
    """Premium under no segment's name belongs to the only segment, where there is just one."""
    loose = gathered.get(SegmentKey("", "", ""))
    others = {key: segment for key, segment in gathered.items() if segment is not loose}
    if loose and len(others) == 1 and all(isinstance(grid.figures, dict) for grid, _ in loose.grids.values()):
        [only] = others.values()
        if not only.grids.keys() & loose.grids.keys():
            only.grids |= loose.grids
            only.units |= loose.units
            return others
    return gathered


def _segments(gathered: dict[SegmentKey, _Gathered], options: ReadingOptions, is_cas: bool) -> list[FoundSegment]:
    namesakes = Counter(company for _, company in {(key.code, key.company) for key in gathered})
    segments = []
    for key, found in gathered.items():
        company = f"{key.company} ({key.code})" if key.company and namesakes[key.company] > 1 else key.company
        try:
            segment = _segment(key, company or key.code, found, options, is_cas)
            segment.data  # noqa: B018 - measures that do not fit together are refused here, with the segment's name
        except InputError as error:
            if name := ", ".join(filter(None, [company, key.segment])):
                error.args = (f"{name}: {error}",)
            raise
        segments.append(segment)
    return segments


def _segment(key: SegmentKey, company: str, found: _Gathered, options: ReadingOptions, is_cas: bool) -> FoundSegment:
    if len(found.units) > 1:
        raise InputError("Its titles or headings name more than one unit. Give all amounts in one.")
    notes = [*found.notes, *chain.from_iterable(grid.notes for grid, _ in found.grids.values())]
    figures = {quantity: grid.figures for quantity, (grid, _) in found.grids.items()}
    prior = found.prior
    if Quantity.INCURRED in figures:
        table = found.grids[Quantity.INCURRED][1]
        shows_ibnr = is_cas or _shows_ibnr(table, [table.heading(column) for column in table.header.unread])
        meaning, note = meaning_of_incurred(set(figures), shows_ibnr=shows_ibnr, stated=options.measure)
        figures[meaning] = figures.pop(Quantity.INCURRED)
        prior = {(meaning if kind is Quantity.INCURRED else kind, when): each for (kind, when), each in prior.items()}
        notes.append(note)
    triangles = {quantity: each for quantity, each in figures.items() if isinstance(each, SourcedTriangle)}
    by_origin = {quantity: each for quantity, each in figures.items() if isinstance(each, dict)}
    return FoundSegment(
        key,
        company,
        unit=next(iter(found.units), None),
        triangles=measures_from(triangles, notes),
        premium=by_origin.get(Quantity.PREMIUM, {}),
        exposure=by_origin.get(Quantity.EXPOSURE, {}),
        prior=prior,
        notes=notes,
    )


def _shows_ibnr(table: Table, other_headings: Iterable[str]) -> bool:
    """Schedule P's Part 2 includes IBNR, and so does an annual report's table with a column of it."""
    in_statement = plain(table.naming_title).startswith(("schedule p", "part 2"))
    return in_statement or any(quantity_of(heading) is Quantity.BULK for heading in other_headings)
