from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse
from django.http.request import split_domain_port
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from reviews.accounts import users
from reviews.accounts.access import SignedInRequest, for_administrators, for_anyone, for_users
from reviews.accounts.forms import PASSWORD_RULE, AdministratorForm, UserForm
from reviews.accounts.models import User
from reviews.audit.models import SITE_CHAIN
from reviews.audit.trail import trail
from reviews.web.forms import form_page, posted

sign_out = for_users(LogoutView.as_view())


@for_anyone
def sign_in(request: HttpRequest) -> HttpResponseBase:
    if users.needs_administrator():
        return redirect("set_up")
    return LoginView.as_view(template_name="accounts/sign_in.html")(request)


@for_anyone
def set_up(request: HttpRequest) -> HttpResponse:
    if not users.needs_administrator():
        return redirect("sign_in")
    form = AdministratorForm(posted(request))
    if _is_from_this_machine(request):
        del form.fields["code"]

    def save() -> HttpResponse:
        form.instance.set_password(form.cleaned_data["new_password"])
        login(request, users.create_first_administrator(form.instance))
        messages.success(request, "You are the administrator. Add your colleagues here, or start a review.")
        return redirect("users")

    return form_page(request, "accounts/set_up.html", form, save)


def _is_from_this_machine(request: HttpRequest) -> bool:
    """A proxy on this machine passes on other people's requests, and shows itself in their headers."""
    return (
        request.META.get("REMOTE_ADDR") in ("127.0.0.1", "::1")
        and split_domain_port(request.get_host())[0] in ("localhost", "127.0.0.1", "[::1]")
        and not any(header in request.headers for header in ("Forwarded", "X-Forwarded-For", "X-Real-IP", "Via"))
    )


@for_users
def password(request: SignedInRequest) -> HttpResponse:
    form = PasswordChangeForm(request.user, posted(request))
    form.fields["new_password1"].help_text, form.fields["new_password2"].help_text = PASSWORD_RULE, ""

    def save() -> HttpResponse:
        users.change_own_password(request.user, form.cleaned_data["new_password1"])
        update_session_auth_hash(request, request.user)
        messages.success(request, "Your password is changed.")
        return redirect("reviews")

    return form_page(request, "form.html", form, save, title="Change your password", submit="Change password")


@for_administrators
def user_list(request: SignedInRequest) -> HttpResponse:
    return render(request, "accounts/users.html", {"people": User.objects.all()})


@for_administrators
def user_form(request: SignedInRequest, user_id: int | None = None) -> HttpResponse:
    person = None if user_id is None else get_object_or_404(User, pk=user_id)
    form = UserForm(posted(request), instance=person)

    def save() -> HttpResponse:
        saved = users.save_user(form.instance, actor=request.user, password=form.cleaned_data["new_password"])
        if saved == request.user:
            update_session_auth_hash(request, saved)
        messages.success(request, f"{saved} is saved.")
        return redirect("users" if saved != request.user or saved.is_administrator else "reviews")

    title = person.name if person else "Add a user"
    return form_page(request, "accounts/user.html", form, save, title=title, submit="Save user")


@for_administrators
def site_trail(request: SignedInRequest) -> HttpResponse:
    return render(request, "accounts/trail.html", trail(request, SITE_CHAIN))
