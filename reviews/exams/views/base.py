from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from reviews.exams.evidence import citable
from reviews.exams.models import Exam
from reviews.exams.source import ExamSource, exam_source
from reviews.portfolio.access import MemberRequest
from reviews.portfolio.files import LARGEST_ATTACHMENT
from reviews.portfolio.models import Right
from reviews.portfolio.workpapers import Workpaper, change_fields
from reviews.signoffs.subjects import Papers, Subject
from reviews.web.fields import Typing


def exam_or_404(request: MemberRequest) -> Exam:
    return get_object_or_404(Exam, review=request.review)


def source_or_404(request: MemberRequest) -> ExamSource:
    source = exam_source(Papers(request.review))
    if source.exam is None:
        raise Http404
    return source


def subject_or_404(source: ExamSource, key: str) -> Any:
    if key not in source.subjects:
        raise Http404
    return source.subjects[key]


def exam_page(request: MemberRequest, source: ExamSource, name: str, **context: Any) -> HttpResponse:
    shared = {"exam": source.exam, "phases": source.phases, "items": source.items, "binder": source.items.binder}
    return render(request, f"exams/{name}.html", {**shared, "editable": request.member.may[Right.EDIT], **context})


def evidence_of(request: MemberRequest, source: ExamSource, subject: Subject) -> dict[str, Any]:
    return {
        "subject": subject,
        "evidence": source.items.binder.evidence.get(subject.key, []),
        "citable": list(citable(request.review)) if request.member.may[Right.EDIT] else [],
        "largest": LARGEST_ATTACHMENT,
    }


def edit(request: MemberRequest, row: Workpaper) -> None:
    change_fields(request.review, row, Typing.posted(request, row.typed_fields), actor=request.user)
