from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from reserving.studies.catalogue import study_named
from reserving.studies.fields import members
from reviews.portfolio.access import MemberRequest, action, for_members
from reviews.portfolio.models import Right
from reviews.runs import starting, studies
from reviews.runs.currency import why_outdated
from reviews.runs.members import tables_of


@for_members(Right.READ)
def run_page(request: MemberRequest, run_id: int) -> HttpResponse:
    run, unit = get_object_or_404(request.review.runs, pk=run_id, kind=studies.KIND), request.review.unit
    study = study_named(run.name)
    context = {
        "run": run,
        "study": study,
        "answer": study.answer(study.outputs.model_validate(run.result)),
        "outdated": why_outdated(run),
        "results": list(tables_of("result", members(study.outputs), run.result or {}, unit)),
        "inputs": list(tables_of("inputs", members(study.inputs), run.inputs, unit)),
    }
    return render(request, "runs/run.html", context)


@action(Right.EDIT)
def cancel(request: MemberRequest, run_id: int | None = None) -> None:
    chosen = None if run_id is None else get_object_or_404(request.review.runs.only("review"), pk=run_id).pk
    starting.cancel(request.review, chosen, actor=request.user)
