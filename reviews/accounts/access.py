"""Every view declares who may open it, and a test walks all routes against those declarations."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.http.response import HttpResponseBase

from reviews.accounts.models import User

View = Callable[..., HttpResponseBase]
AnyView = TypeVar("AnyView", bound=View)


class SignedInRequest(HttpRequest):
    user: User


def declared(view: AnyView, access: str) -> AnyView:
    view.__dict__["access"] = access
    return view


def for_anyone(view: AnyView) -> AnyView:
    return declared(login_not_required(view), "anyone")


def for_users(view: AnyView) -> AnyView:
    return declared(view, "users")


def require_administrator(user: User) -> None:
    if not User.objects.filter(pk=user.pk, is_active=True, is_administrator=True).exists():
        raise PermissionDenied("Only an administrator can do this.")


def for_administrators(view: View) -> View:
    @wraps(view)
    def checked(request: SignedInRequest, **arguments: Any) -> HttpResponseBase:
        require_administrator(request.user)
        return view(request, **arguments)

    return declared(checked, "administrators")
