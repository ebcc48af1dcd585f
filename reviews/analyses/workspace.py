"""A segment's inputs and selections, calculated."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

from django.db.models import F, QuerySet

from reserving.analysis import Estimate, analyse, develop_all
from reserving.comparison import Unpaid, estimated_unpaid, sum_known
from reserving.development.pattern import Pattern
from reserving.measures import Measure
from reserving.segment import SegmentData
from reserving.selections import Selections
from reviews.analyses.models import Revision
from reviews.portfolio.inputs import Versions, amounts_in, by_kind, segment_data
from reviews.portfolio.kinds import CONTROL_KINDS, PARTY_KINDS, Kind
from reviews.portfolio.models import InputVersion, Segment
from reviews.web.formats import Format


class Outcome(TypedDict):
    """What the summary needs of an analysis."""

    unpaid: dict[str, float | None]
    approach: str
    untouched: bool
    warnings: int


@dataclass(frozen=True, eq=False)
class Workspace:
    segment: Segment
    versions: Versions
    selections: Selections

    @cached_property
    def data(self) -> SegmentData:
        return segment_data(self.versions, self.segment.company.review)

    @cached_property
    def estimate(self) -> Estimate | None:
        return analyse(self.data, self.selections) if self.data.leading_measure else None

    @cached_property
    def patterns(self) -> dict[Measure, Pattern]:
        return dict(self.estimate.patterns) if self.estimate else develop_all(self.data, self.selections)

    @cached_property
    def unpaid(self) -> Unpaid:
        return estimated_unpaid(self.estimate, self.selections, amounts_in(self.versions.get(Kind.COMPANY_ESTIMATE)))

    @property
    def total_unpaid(self) -> float | None:
        return sum_known(self.unpaid.values())

    @property
    def lacking(self) -> list[str]:
        return [origin for origin, amount in self.unpaid.items() if amount is None]

    @property
    def inputs(self) -> dict[str, int]:
        """The versions on which the estimate rests. Parties' figures and control totals are only compared with it."""
        adopted = Kind.COMPANY_ESTIMATE if self.selections.approach == "company" else None
        return {
            kind.value: version.pk
            for kind, version in self.versions.items()
            if kind not in (*PARTY_KINDS, *CONTROL_KINDS) or kind is adopted
        }

    @property
    def outcome(self) -> Outcome:
        by_methods = self.selections.approach == "methods"
        return {
            "unpaid": dict(self.unpaid),
            "approach": self.selections.approach,
            "untouched": self.selections == Selections(),
            "warnings": len(self.estimate.notes) if self.estimate and by_methods else 0,
        }

    @cached_property
    def money(self) -> Format:
        """One format for all of the segment's amounts."""
        latest = self.estimate.leading.triangle.latest.tolist() if self.estimate else [self.total_unpaid]
        return Format.fitting(latest, self.segment.company.review.unit)


def current_revisions() -> QuerySet[Revision]:
    return Revision.objects.filter(number=F("analysis__number")).select_related("analysis", "author")


def workspace_at(segment: Segment, revision: Revision) -> Workspace:
    versions = by_kind(InputVersion.objects.filter(pk__in=revision.inputs.values()))
    return Workspace(segment, versions, Selections.model_validate(revision.selections))
