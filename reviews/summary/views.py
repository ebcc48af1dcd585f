from django.http import HttpResponse
from django.shortcuts import redirect, render

from reviews.analyses.summary import summarise
from reviews.portfolio.access import MemberRequest, for_members
from reviews.portfolio.models import Right
from reviews.summary.tables import sections


@for_members(Right.ENTER)
def summary(request: MemberRequest) -> HttpResponse:
    if not request.member.may[Right.READ]:
        return redirect("requests", request.review.pk)
    found = summarise(request.review)
    context = {
        "summary": found,
        "sections": sections(found, request.review),
        "surplus_years": sorted({surplus.year for surplus in found.surplus.values()}),
        "without_surplus": [company for company in found.companies if company.pk not in found.surplus],
    }
    return render(request, "analyses/summary.html", context)
