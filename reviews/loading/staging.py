"""An upload waits here between its preview and its confirmation. It is no part of the review until then."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from reviews.portfolio.access import MemberRequest

KEPT_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes
    pasted: bool


def _folder() -> Path:
    return Path(settings.HOME) / "uploads"


def _key(request: MemberRequest, token: str) -> str:
    """Held in the session, so that nobody else can open the upload."""
    return f"upload {request.review.pk} {token}"


def stage(request: MemberRequest, upload: Upload) -> str:
    _folder().mkdir(parents=True, exist_ok=True)
    for abandoned in _folder().iterdir():
        with suppress(FileNotFoundError):
            if abandoned.stat().st_mtime < time.time() - KEPT_SECONDS:
                abandoned.unlink()
    token = secrets.token_hex(16)
    (_folder() / token).write_bytes(upload.content)
    request.session[_key(request, token)] = [upload.name, upload.pasted]
    return token


def staged(request: MemberRequest, token: str) -> Upload | None:
    with suppress(KeyError, FileNotFoundError):
        name, pasted = request.session[_key(request, token)]
        return Upload(name, (_folder() / token).read_bytes(), pasted)
    return None


def discard(request: MemberRequest, token: str) -> None:
    if request.session.pop(_key(request, token), None):
        (_folder() / token).unlink(missing_ok=True)
