"""A chain's events, as a page shows them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q, TextField
from django.db.models.functions import Cast
from django.http import HttpRequest

from reviews.audit.models import Chain, Event

EVENTS_A_PAGE = 50


@dataclass(frozen=True)
class FieldChange:
    row: str
    field: str
    before: str
    after: str


def trail(request: HttpRequest, chain_name: str) -> dict[str, Any]:
    events = Event.objects.filter(chain=chain_name).alias(values=Cast("changes", TextField())).order_by("-number")
    search = request.GET.get("search", "").replace("\0", "")[:200]
    for word in search.split():
        events = events.filter(
            Q(actor_name__icontains=word)
            | Q(action__icontains=word)
            | Q(subject__icontains=word)
            | Q(detail__icontains=word)
            | Q(values__icontains=word)
            | Q(hash=word.lower())
        )
    page = Paginator(events, EVENTS_A_PAGE).get_page(request.GET.get("page"))
    return {
        "chain": Chain.objects.filter(name=chain_name).first(),
        "search": search,
        "page": page,
        "events": [(event, list(field_changes(event))) for event in page],
    }


def field_changes(event: Event) -> Iterator[FieldChange]:
    for change in event.changes:
        before, after = change["before"] or {}, change["after"] or {}
        row = f"{change['model'].partition('.')[2]} {change['id']}"
        for field in sorted({*before, *after}):
            old, new = _shown(before.get(field)), _shown(after.get(field))
            if old != new:
                yield FieldChange(row, field.replace("_", " "), old, new)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else "" if value is None else str(value)
    )
