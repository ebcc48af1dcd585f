"""A study's inputs or outputs as tables, laid out from its declaration."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from reserving.studies.fields import Member, Unit
from reviews.web.formats import FACTOR, PERCENT, UNDEFINED, WHOLE, Format
from reviews.web.tables import Cell, Row, Table, figure


def _cells(member: Member, values: list[Any], unit: int) -> list[Cell]:
    if member.unit in (None, Unit.YEAR):
        words = {True: "Yes", False: "No", None: UNDEFINED}
        return [
            Cell(words[each] if each is None or isinstance(each, bool) else _word(member, each), "text")
            for each in values
        ]
    shown = {Unit.RATE: PERCENT, Unit.NUMBER: FACTOR, Unit.WHOLE: WHOLE}.get(member.unit) or Format.fitting(
        values, unit
    )
    return [figure(each, shown) for each in values]


def _word(member: Member, value: Any) -> str:
    return str(value).replace("_", " ").capitalize() if member.choices else str(value)


def tables_of(prefix: str, members: Iterable[Member], given: Mapping[str, Any], unit: int = 1) -> Iterator[Table]:
    present = [member for member in members if given.get(member.name) not in (None, []) and member.name != "warnings"]
    values = [
        Row([Cell(member.label), *_cells(member, [given[member.name]], unit)])
        for member in present
        if member.kind == "value"
    ]
    if values:
        yield Table(f"{prefix}-values", prefix.capitalize(), [], values)
    for member in present:
        if member.kind == "table":
            columns = [
                _cells(each, [row.get(each.name) for row in given[member.name]], unit) for each in member.columns
            ]
            head = [
                Cell(each.label, cells[0].css.replace("undefined", ""))
                for each, cells in zip(member.columns, columns, strict=True)
            ]
            yield Table(
                f"{prefix}-{member.name}", member.label, [head], [Row(row) for row in zip(*columns, strict=True)]
            )
