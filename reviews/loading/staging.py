"""An upload waits here between its preview and its confirmation. It is no part of the review until then."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from django.conf import settings
from django.core.files import File

from reviews.portfolio.access import MemberRequest

KEPT_SECONDS = 24 * 3600
PASTED_NAME = "Pasted text.txt"


@dataclass(frozen=True)
class Upload:
    token: str
    name: str

    @property
    def path(self) -> Path:
        return _folder() / self.token

    @cached_property
    def content(self) -> bytes:
        return self.path.read_bytes()

    @property
    def pasted(self) -> bool:
        return self.name == PASTED_NAME


def _folder() -> Path:
    return Path(settings.HOME) / "uploads"


def _key(request: MemberRequest, token: str) -> str:
    """Held in the session, so that nobody else can open the upload."""
    return f"upload {request.review.pk} {token}"


def waiting_folder() -> Path:
    """For files that are kept a day at most. Asking for it clears out the older ones."""
    _folder().mkdir(parents=True, exist_ok=True)
    for abandoned in _folder().iterdir():
        with suppress(FileNotFoundError):
            if abandoned.stat().st_mtime < time.time() - KEPT_SECONDS:
                abandoned.unlink()
    return _folder()


def _put_aside(file: "File[bytes]") -> Upload:
    waiting_folder()
    upload = Upload(secrets.token_hex(16), file.name or "")
    with upload.path.open("wb") as waiting:
        waiting.writelines(file.chunks())
    return upload


@contextmanager
def held(file: "File[bytes]") -> Iterator[Upload]:
    """For one request, with no preview."""
    upload = _put_aside(file)
    try:
        yield upload
    finally:
        upload.path.unlink()


def stage(request: MemberRequest, file: "File[bytes]") -> Upload:
    upload = _put_aside(file)
    request.session[_key(request, upload.token)] = upload.name
    return upload


def staged(request: MemberRequest, token: str) -> Upload | None:
    name = request.session.get(_key(request, token))
    return upload if name is not None and (upload := Upload(token, name)).path.exists() else None


def discard(request: MemberRequest, upload: Upload) -> None:
    """With whatever was read from it."""
    request.session.pop(_key(request, upload.token), None)
    for path in _folder().glob(f"{upload.token}*"):
        path.unlink(missing_ok=True)
