"""The grids of one segment, joined into its measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving.comparison import PRIOR
from reserving.errors import InputError
from reserving.measures import Measure
from reserving.periods import month_end
from reserving.reading.entries import SegmentKey
from reserving.reading.grids import Sourced, SourcedTriangle
from reserving.reading.vocabulary import Quantity
from reserving.segment import SegmentData
from reserving.triangle import Triangle


@dataclass(frozen=True, eq=False)
class FoundSegment:
    """Amounts are in the file's unit. `prior` holds the Prior row's figures by quantity and valuation."""

    key: SegmentKey
    company: str
    unit: int | None
    triangles: Mapping[Measure, SourcedTriangle]
    premium: Mapping[str, Sourced]
    exposure: Mapping[str, Sourced]
    prior: Mapping[tuple[Quantity, int], Sourced]
    notes: list[str]

    @property
    def name(self) -> str:
        return self.key.segment

    @cached_property
    def data(self) -> SegmentData:
        return SegmentData(
            {measure: found.triangle for measure, found in self.triangles.items()},
            premium=amounts(self.premium),
            exposure=amounts(self.exposure),
        )

    def carried_at(self, boundary: int) -> dict[str, Sourced]:
        """The booked ultimate less paid on one diagonal, for the origins that have both."""
        booked, paid = self.triangles.get(Measure.BOOKED_ULTIMATE), self.triangles.get(Measure.PAID)
        if not (booked and paid):
            return {}
        ultimates, payments = _diagonal(booked, boundary), _diagonal(paid, boundary)
        prior = [self.prior.get((quantity, boundary)) for quantity in (Quantity.BOOKED_ULTIMATE, Quantity.PAID)]
        if prior[0] and prior[1]:
            ultimates, payments = {PRIOR: prior[0], **ultimates}, {PRIOR: prior[1], **payments}
        return {
            origin: Sourced(ultimate.value - payments[origin].value, f"{ultimate.address} - {payments[origin].address}")
            for origin, ultimate in ultimates.items()
            if origin in payments
        }


def amounts(figures: Mapping[str, Sourced]) -> dict[str, float]:
    return {origin: figure.value for origin, figure in figures.items()}


def _diagonal(found: SourcedTriangle, boundary: int) -> dict[str, Sourced]:
    triangle = found.triangle
    return {
        triangle.origins[row]: Sourced(float(triangle.values[row, column]), found.addresses[row, column])
        for row, column in np.argwhere(triangle.observed & (triangle.cell_boundaries == boundary)).tolist()
    }


def meaning_of_incurred(quantities: set[Quantity], *, shows_ibnr: bool, stated: Measure | None) -> tuple[Quantity, str]:
    """ "Incurred" may or may not include IBNR. Decide from what else the file holds, and say so."""
    if stated in (Measure.REPORTED, Measure.BOOKED_ULTIMATE) and Quantity(stated) not in quantities:
        return Quantity(stated), f'"Incurred" is read as {stated.label.lower()}, as asked.'
    if {Quantity.REPORTED, Quantity.BOOKED_ULTIMATE} <= quantities:
        raise InputError('There are "incurred" figures beside both reported and booked ultimate ones. Remove one.')
    if Quantity.BOOKED_ULTIMATE not in quantities and (shows_ibnr or quantities & {Quantity.BULK, Quantity.REPORTED}):
        return Quantity.BOOKED_ULTIMATE, '"Incurred" is read as the booked ultimate, which includes IBNR.'
    return Quantity.REPORTED, '"Incurred" is read as reported loss: paid plus case reserves, without IBNR.'


def measures_from(found: Mapping[Quantity, SourcedTriangle], notes: list[str]) -> dict[Measure, SourcedTriangle]:
    measures = {measure: found[Quantity(measure)] for measure in Measure if Quantity(measure) in found}
    used: set[Quantity] = set()
    for measure, first, sign, second in (
        (Measure.REPORTED, Quantity.BOOKED_ULTIMATE, -1, Quantity.BULK),
        (Measure.REPORTED, Quantity.PAID, 1, Quantity.CASE),
        (Measure.PAID, Quantity.REPORTED, -1, Quantity.CASE),
    ):
        if measure not in measures and first in found and second in found:
            measures[measure] = _combined(found[first], sign, found[second])
            notes.append(f"{measure.label} is {first.label} {'plus' if sign > 0 else 'less'} {second.label}.")
            used.add(second)
    notes += [
        f"The {quantity.label} figures are not used."
        for quantity in (Quantity.CASE, Quantity.BULK)
        if quantity in found and quantity not in used
    ]
    return {measure: measures[measure] for measure in Measure if measure in measures}


def _combined(first: SourcedTriangle, sign: int, second: SourcedTriangle) -> SourcedTriangle:
    left, right = first.triangle, second.triangle
    values, addresses = right.values, second.addresses
    if (left.periods, left.ages) != (right.periods, right.ages):
        values, addresses = right.values_at(left.periods, left.ages), np.full(left.values.shape, "", dtype=object)
        for row, column in np.argwhere(~np.isnan(values)).tolist():
            source = right.periods.index(left.periods[row]), right.ages.index(left.ages[column])
            addresses[row, column] = second.addresses[source]
    if left.boundary != right.boundary or np.isnan(left.values + values).all():
        cells = (each.addresses[each.addresses != ""][0] for each in (first, second))
        raise InputError(f"The triangles at {' and '.join(cells)} must have the same origins and valuation date.")
    triangle = Triangle(
        left.origins, left.ages, left.values + sign * values, periods=left.periods, valuation=month_end(left.boundary)
    )
    joined = first.addresses + (" + " if sign > 0 else " - ") + addresses
    return SourcedTriangle(triangle, np.where(triangle.observed, joined, ""))
