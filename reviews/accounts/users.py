"""Creating and changing users."""

from django.utils.crypto import salted_hmac

from reviews.accounts.access import require_administrator
from reviews.accounts.models import User
from reviews.audit.models import SITE_CHAIN
from reviews.audit.recording import recording
from reviews.web.errors import Conflict


def needs_administrator() -> bool:
    return not User.objects.exists()


def setup_code() -> str:
    """Shown only on the server's console, so that a passer-by on the network cannot claim a new site."""
    return salted_hmac("setup", "code", algorithm="sha256").hexdigest()[:12]


def create_first_administrator(user: User) -> User:
    with recording(SITE_CHAIN, user) as log:
        if not needs_administrator():
            raise Conflict("This site already has an administrator. Sign in instead.")
        user.is_administrator = True
        log.save(user)
        log.record("user.added", user.signature, "The first administrator")
    return user


def save_user(user: User, *, actor: User, password: str = "") -> User:
    """Add a user or change one. An empty password leaves it as it is."""
    with recording(SITE_CHAIN, actor) as log:
        require_administrator(actor)
        action = "user.changed" if user.pk else "user.added"
        if password:
            user.set_password(password)
        log.save(user)
        if not User.objects.filter(is_active=True, is_administrator=True).exists():
            raise Conflict("The site must keep one administrator who can sign in.")
        log.record(action, user.signature, "Password set" if password else "", always=bool(password))
    return user


def change_own_password(user: User, password: str) -> None:
    with recording(SITE_CHAIN, user) as log:
        user.set_password(password)
        user.save(update_fields=["password"])
        log.record("user.changed_password", user.signature, always=True)
