"""Whether a run still speaks for the review's data."""

from collections.abc import Iterable
from typing import Any

from reviews.portfolio.models import Company, Pin
from reviews.runs.models import Run


def _versions(company_id: int, kinds: Iterable[str]) -> list[int]:
    return sorted(Pin.objects.filter(company=company_id, kind__in=kinds).values_list("version", flat=True))


def company_basis(company: Company, kinds: Iterable[str]) -> dict[str, Any]:
    """The basis of a run that took a company's inputs of these kinds, its segments' included."""
    names = sorted(map(str, kinds))
    return {"company": company.pk, "kinds": names, "versions": _versions(company.pk, names)}


def latest_of(run: Run) -> Run:
    return Run.objects.filter(review=run.review_id, series=run.series).defer("inputs", "result").latest("pk")


def why_outdated(run: Run) -> str:
    """Empty for a run that is current."""
    basis = run.basis
    if latest_of(run).pk != run.pk:
        return "a later run replaces it"
    if "company" in basis and _versions(basis["company"], basis["kinds"]) != basis["versions"]:
        return "its data have changed"
    return ""
