from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from reserving import InputError
from reviews.analyses.views import TAB_ORDER
from reviews.loading import grids, staging
from reviews.loading.forms import SegmentForm, UploadForm
from reviews.loading.imports import Import, store_import
from reviews.loading.preview import Preview
from reviews.loading.segments import save_segment, use_version, with_usual_totals
from reviews.loading.typed_figures import store_typed
from reviews.portfolio.access import MemberRequest, for_members, require, segment_or_404
from reviews.portfolio.models import Review, Right, Segment
from reviews.portfolio.reviews import change_review, holds_data
from reviews.web.errors import Conflict
from reviews.web.forms import form_page, posted, refusals_on


@for_members(Right.EDIT)
def load(request: MemberRequest) -> HttpResponse:
    earlier = staging.staged(request, request.GET.get("again", ""))
    initial = {"text": earlier.content.decode()} if earlier and earlier.pasted else {}
    form = UploadForm(posted(request), request.FILES or None, initial=initial)

    def save() -> HttpResponse:
        return redirect("preview", request.review.pk, staging.stage(request, form.cleaned_data["upload"]))

    loaded = request.review.files.exclude(versions=None).order_by("-pk")
    return form_page(request, "loading/load.html", form, save, files=loaded)


@for_members(Right.EDIT)
def preview(request: MemberRequest, token: str) -> HttpResponse:
    review = request.review
    if (upload := staging.staged(request, token)) is None:
        messages.warning(request, "That upload was already stored, or has expired.")
        return redirect("load", review.pk)
    found = Preview(review, upload, posted(request))
    may_redate = request.member.may[Right.MANAGE] and not holds_data(review)
    with refusals_on(found.confirm_form):
        if confirmed := found.confirmed():
            segments = _store(request, found, confirmed)
            staging.discard(request, token)
            messages.success(
                request, f"{upload.name} is loaded into {len(segments)} segment{'s' * (len(segments) > 1)}."
            )
            return redirect(segments[0] if len(segments) == 1 else review)
    context = {"preview": found, "token": token, "may_redate": may_redate}
    template = "loading/preview_form.html" if request.headers.get("HX-Request") else "loading/preview.html"
    return render(request, template, context, status=422 if found.is_confirming else 200)


@transaction.atomic
def _store(request: MemberRequest, found: Preview, confirmed: Import) -> list[Segment]:
    review = Review.objects.get(pk=request.review.pk)
    if found.confirm_form.cleaned_data["redate"] and found.valuation:
        review.accounting_date = review.data_date = found.valuation
        change_review(review, actor=request.user)
    return store_import(review, confirmed, actor=request.user)


def _grid_page(request: MemberRequest, template: str, grid: grids.Grid, **context: object) -> HttpResponse:
    problems, status = [], 200
    if request.method == "POST":
        require(request.member, Right.EDIT)
        try:
            changes = grid.changes(request.POST.dict())
            store_typed(request.review, changes, actor=request.user, unit=grid.unit)
        except InputError as error:
            problems, status = [str(error)], 422
        except Conflict as error:
            problems, status = [str(error), *grid.note_clashes(), "Save again to put your figures in their place."], 409
        else:
            messages.success(request, "The figures are saved." if changes else "Nothing was changed.")
            return redirect(request.path)
    table = grid.table(request.member.may[Right.EDIT])
    return render(request, template, {"grid": grid, "table": table, "problems": problems, **context}, status=status)


@for_members(Right.READ)
def reserve_figures(request: MemberRequest) -> HttpResponse:
    return _grid_page(request, "loading/reserves.html", grids.reserves_grid(request.review))


@for_members(Right.READ)
def segment_figures(request: MemberRequest, segment_id: int) -> HttpResponse:
    segment = segment_or_404(request, segment_id)
    return _grid_page(
        request, "loading/segment_figures.html", grids.segment_grid(segment), segment=segment, tabs=TAB_ORDER
    )


@for_members(Right.READ)
def companies(request: MemberRequest) -> HttpResponse:
    return render(request, "loading/companies.html", {"companies": request.review.companies.all()})


@for_members(Right.READ)
def company_figures(request: MemberRequest, company_id: int) -> HttpResponse:
    company = get_object_or_404(request.review.companies, pk=company_id)
    return _grid_page(request, "loading/company_figures.html", grids.company_grid(company), company=company)


@for_members(Right.EDIT)
def segment_form(request: MemberRequest, segment_id: int | None = None) -> HttpResponse:
    review = request.review
    segment = None if segment_id is None else segment_or_404(request, segment_id)
    title = f"Settings of {segment.name}" if segment else "Add a segment"
    form = SegmentForm(posted(request), review=review, instance=segment)

    def save() -> HttpResponse:
        saved = save_segment(segment or with_usual_totals(form.instance), actor=request.user)
        messages.success(request, f"{saved.name} is saved.")
        return redirect(saved) if segment else redirect("segment_figures", review.pk, saved.pk)

    return form_page(request, "portfolio/form.html", form, save, title=title, submit="Save segment")


@for_members(Right.EDIT)
@require_POST
def pin(request: MemberRequest, segment_id: int, version_id: int) -> HttpResponse:
    segment = segment_or_404(request, segment_id)
    version = get_object_or_404(segment.versions, pk=version_id)
    use_version(version, in_use="stop" not in request.POST, actor=request.user)
    return redirect("segment_tab", request.review.pk, segment.pk, "data")
