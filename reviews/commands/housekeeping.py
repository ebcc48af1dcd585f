"""What the server does every few minutes: clear out ended sessions, and send the e-mail that is due."""

import logging
import time
from datetime import date
from threading import Thread

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import connection
from django.utils import timezone

from reviews.audit.models import Chain
from reviews.my_work.notices import notify
from reviews.portfolio.models import Review

EVERY_SECONDS = 300
log = logging.getLogger(__name__)


def keep_house(told: dict[str, tuple[int, date]]) -> None:
    """`told` holds each review's state when its notices last went out, so that a quiet one costs nothing."""
    SessionStore.clear_expired()
    lengths = dict(Chain.objects.values_list("name", "length"))
    for review in Review.objects.filter(closed_at=None) if settings.SENDS_MAIL else ():
        state = (lengths.get(review.chain_name, 0), timezone.localdate())
        if told.get(review.chain_name) != state and notify(review):
            told[review.chain_name] = state


def start_housekeeping() -> None:
    def loop() -> None:
        told: dict[str, tuple[int, date]] = {}
        while True:
            try:
                keep_house(told)
            except Exception:
                log.exception("Housekeeping met a fault, and will be tried again.")
            connection.close()
            time.sleep(EVERY_SECONDS)

    Thread(target=loop, name="housekeeping", daemon=True).start()
