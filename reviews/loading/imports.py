"""Storing what was read from a file: all of it, or nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from reserving import InputError
from reserving.notes import listed
from reserving.periods import boundary_at, spelled
from reserving.reading.grids import Sourced
from reserving.reading.segments import FoundSegment, amounts
from reviews.accounts.models import User
from reviews.audit.recording import Log
from reviews.loading.following import follow_data, follow_sums
from reviews.loading.segments import namesake, put_segment, with_usual_totals
from reviews.portfolio.access import changing
from reviews.portfolio.files import store_file
from reviews.portfolio.inputs import NewInput, add_versions, amounts_content, triangle_content
from reviews.portfolio.kinds import CONTROL_KINDS, Kind
from reviews.portfolio.models import Company, Review, Right, Segment, StoredFile
from reviews.portfolio.reviews import put_company


@dataclass(frozen=True)
class Destination:
    """Where a segment of the file goes. The company and the segment are added if the review lacks them."""

    found: FoundSegment
    company: Company
    name: str
    basis: str
    component: str


@dataclass(frozen=True)
class Import:
    file_name: str
    content: bytes
    unit: int
    currency: str
    destinations: Sequence[Destination]
    notes: Sequence[str] = ()
    layout: str = ""
    answers: Mapping[str, str] = field(default_factory=dict)


def store_import(review: Review, load: Import, *, actor: User) -> list[Segment]:
    """Returns the segments that gained a version. A file that changes nothing is not stored."""
    with changing(review, actor, Right.EDIT) as log:
        review.refresh_from_db()
        _check(review, load)
        source = store_file(log, review, load.file_name, load.content, layout=load.layout, answers=load.answers)
        log.record("file.loaded", source.name, f"SHA-256 {source.sha256}")
        changed = [
            segment
            for destination in load.destinations
            if (segment := _store_segment(log, review, destination, load, source, actor))
        ]
        if not changed:
            raise InputError(f"{load.file_name}: the review already uses exactly these figures, so nothing was stored.")
        follow_sums(log, review, changed, actor)
    return changed


def _check(review: Review, load: Import) -> None:
    if not load.destinations:
        raise InputError("Tick at least one segment to load.")
    if load.currency != review.currency:
        raise InputError(
            f"This review is in {review.currency}. Convert the {load.currency} amounts before loading them."
        )
    if len({each.found.unit for each in load.destinations} - {None}) > 1:
        raise InputError(f"{load.file_name}: these segments are in different units. Load each unit's on their own.")
    places = set()
    for each in load.destinations:
        place = (each.company.name.casefold(), each.name.casefold(), each.basis, each.component)
        if place in places:
            raise InputError(f"Two segments of the file would both go into {each.name} of {each.company}. Rename one.")
        places.add(place)
        valuation = each.found.data.frame.valuation if each.found.triangles else None
        if valuation and valuation != review.data_date:
            raise InputError(
                f"{load.file_name}: {each.name} is valued at {spelled(valuation)}, but the review's data date is "
                f"{spelled(review.data_date)}."
            )


def _store_segment(
    log: Log, review: Review, destination: Destination, load: Import, source: StoredFile, actor: User
) -> Segment | None:
    company = destination.company
    if company.pk is None:
        company.review = review
        put_company(log, company)
    wanted = Segment(company=company, name=destination.name, basis=destination.basis, component=destination.component)
    segment = namesake(wanted) or put_segment(log, with_usual_totals(wanted))
    versions = add_versions(log, segment, _inputs(destination.found, review, load, source), actor)
    names = (each if each.number > 1 else Kind(each.kind).noun for each in versions)
    description = f"Loaded {listed(names)} from {source.name}"
    try:
        follow_data(log, segment, actor, description)
    except InputError as error:
        raise InputError(f"{load.file_name}: {segment.name} does not fit the figures already stored. {error}") from None
    log.record("input.loaded", segment, description)
    return segment if versions else None


def _inputs(found: FoundSegment, review: Review, load: Import, source: StoredFile) -> Iterator[NewInput]:
    notes = [*load.notes, *found.notes]
    for measure, each in found.triangles.items():
        unit = load.unit if Kind(measure).is_money else 1
        large = [claim.times(unit)._asdict() for claim in found.large_claims if not measure.is_count]
        content, addresses = triangle_content(each.triangle, unit), each.addresses.tolist()
        yield NewInput(Kind(measure), content, addresses, unit, source, notes, large)
    for kind, figures in by_origin(found, review).items():
        unit = load.unit if kind.is_money else 1
        places = {origin: figure.address for origin, figure in figures.items()}
        yield NewInput(kind, amounts_content(amounts(figures), unit), places, unit, source, notes)


def by_origin(found: FoundSegment, review: Review) -> dict[Kind, Mapping[str, Sourced]]:
    figures = {
        Kind.PREMIUM: found.premium,
        Kind.EXPOSURE: found.exposure,
        Kind.CARRIED: found.carried_at(boundary_at(review.accounting_date)),
        **{kind: found.controls.get(measure, {}) for kind, measure in CONTROL_KINDS.items()},
    }
    return {kind: own for kind, own in figures.items() if own}
