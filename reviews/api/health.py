"""For a monitor or a load balancer. These tell nothing of the site's contents."""

import os

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, JsonResponse

from reviews.accounts.access import for_anyone
from reviews.audit.models import Chain


@for_anyone
def health(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"alive": True})


def _database_answers() -> bool:
    try:
        Chain.objects.exists()
    except Error:
        connection.close()
        return False
    return True


@for_anyone
def ready(request: HttpRequest) -> JsonResponse:
    """Pages work without the queue, so it is reported and does not count."""
    from reviews.runs.queue import wake

    needs = {"database": _database_answers(), "files": os.access(settings.HOME, os.W_OK)}
    return JsonResponse(needs | {"queue": wake()}, status=200 if all(needs.values()) else 503)
