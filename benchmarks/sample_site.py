"""A throwaway site with made-up triangles, served by `manage.py serve` on loopback."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import numpy as np

MANAGE = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]
TOKEN = "b" * 32


def triangles(segments: int, size: int) -> bytes:
    """Annual paid, reported and booked triangles to 2025, with premium."""
    random = np.random.default_rng(1)
    lines = ["Line,Origin,Age,Paid,Reported,Booked ultimate,Premium"]
    for segment in range(segments):
        for row in range(size):
            decay = (1 - 4 / size) ** np.arange(size - row)
            paid = np.cumsum(random.gamma(20, 50_000 * decay))
            reported = paid + random.gamma(20, 100_000 * decay)
            lines += [
                f"Line {segment + 1},{2026 - size + row},{12 * lag + 12},{paid[lag]:.0f},{reported[lag]:.0f},"
                f"{reported[lag] * (1 + decay[lag] / 3):.0f},{size * 400_000}"
                for lag in range(size - row)
            ]
    return "\n".join(lines).encode()


@contextmanager
def temporary_site() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RESERVE_REVIEW_HOME"] = folder
        os.environ.pop("DATABASE_URL", None)
        os.environ.pop("REDIS_URL", None)
        from django.core.management import call_command
        from django.db import connection

        import reviews.wsgi  # noqa: F401 - sets Django up in the folder

        call_command("migrate", verbosity=0)
        yield
        connection.close()


class Browser:
    """One signed-in connection."""

    def __init__(self, port: int, session: str) -> None:
        self.connection = HTTPConnection("127.0.0.1", port, timeout=60)
        self.headers = {
            "Cookie": f"session={session}; csrftoken={TOKEN}",
            "X-CSRFToken": TOKEN,
            "Content-Type": "application/x-www-form-urlencoded",
        }

    def open(self, address: str, **form: object) -> bytes:
        self.connection.request("POST" if form else "GET", address, urlencode(form) or None, self.headers)
        response = self.connection.getresponse()
        body = response.read()
        if response.status not in (200, 204, 302):
            raise RuntimeError(f"{address} answered {response.status}: {body[:200]!r}")
        return body


@contextmanager
def served() -> Iterator[int]:
    with subprocess.Popen([*MANAGE, "serve", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield int(re.findall(r":(\d+)/", server.stdout.readline())[0])
        finally:
            server.kill()
