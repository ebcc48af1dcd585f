from collections.abc import Mapping
from typing import Any

from django.core.paginator import Page, Paginator


def page_of(items: Any, query: Mapping[str, Any], size: int = 50) -> Page[Any]:
    """For `parts/pages.html`. A number that is out of range gives the last page."""
    return Paginator(items, size).get_page(query.get("page"))


def search_in(query: Mapping[str, Any]) -> str:
    return str(query.get("search", "")).replace("\0", "")[:200].strip()
