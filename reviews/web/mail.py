import logging

from django.conf import settings
from django.core.mail import send_mail

log = logging.getLogger(__name__)


def send(address: str, subject: str, text: str) -> bool:
    """Whether it went. Nothing depends on e-mail, so a failure is only logged."""
    if not (settings.SENDS_MAIL and address):
        return False
    try:
        return bool(send_mail(subject, text, None, [address]))
    except (OSError, ValueError) as error:
        log.warning("An e-mail could not be sent: %s", type(error).__name__)
        return False
