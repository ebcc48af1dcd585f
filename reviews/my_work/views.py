from django.http import HttpResponse
from django.shortcuts import render

from reviews.accounts.access import SignedInRequest, for_users
from reviews.my_work.tasks import tasks_for


@for_users
def my_work(request: SignedInRequest) -> HttpResponse:
    members = request.user.memberships.filter(review__closed_at=None).select_related("review").order_by("-review")
    waiting = [(member, tasks) for member in members if (tasks := tasks_for(member))]
    return render(request, "my_work/my_work.html", {"waiting": waiting})
