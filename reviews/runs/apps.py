from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "reviews.runs"

    def ready(self) -> None:
        from reviews.runs.source import RunSource
        from reviews.signoffs.subjects import SOURCES

        SOURCES.append(RunSource)
