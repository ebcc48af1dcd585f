from django.apps import AppConfig


class SignoffsConfig(AppConfig):
    name = "reviews.signoffs"

    def ready(self) -> None:
        from reviews.portfolio.access import AFTER_CHANGE
        from reviews.signoffs.lapsing import lapse_changed

        AFTER_CHANGE.append(lapse_changed)
