"""A stranger to a review gets 404, and a member without the right gets 403."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404

from reviews.accounts.access import SignedInRequest, View, declared
from reviews.accounts.models import User
from reviews.audit.recording import Log, recording
from reviews.portfolio.models import Member, Review, Right, Segment

_REFUSALS = {
    Right.ENTER: "You are not on this review.",
    Right.READ: "Your role on this review does not let you read its figures.",
    Right.EDIT: "Only the review's actuaries and its lead can change this.",
    Right.MANAGE: "Only the review's lead can do this.",
}


class MemberRequest(SignedInRequest):
    member: Member
    review: Review


def require(member: Member | None, right: Right) -> None:
    if member is None or not member.may[right]:
        raise PermissionDenied(_REFUSALS[right])


def for_members(right: Right) -> Callable[[View], View]:
    """Look up the route's `review_id`, and put the review and the membership on the request."""

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: MemberRequest, review_id: int, **arguments: Any) -> HttpResponseBase:
            members = Member.objects.select_related("review")
            request.member = get_object_or_404(members, review=review_id, user=request.user)
            request.review = request.member.review
            require(request.member, right)
            return view(request, **arguments)

        return declared(checked, right)

    return decorate


def segment_or_404(request: MemberRequest, segment_id: int) -> Segment:
    segments = Segment.objects.select_related("company__review")
    return get_object_or_404(segments, pk=segment_id, company__review=request.review)


@contextmanager
def changing(review: Review, actor: User, right: Right) -> Iterator[Log]:
    """Take the review's lock, then check the right, so that a role taken away a moment ago no longer serves."""
    with recording(review.chain_name, actor) as log:
        require(Member.objects.filter(review=review, user=actor, user__is_active=True).first(), right)
        yield log
