from django.apps import AppConfig


class AnalysesConfig(AppConfig):
    name = "reviews.analyses"

    def ready(self) -> None:
        from reviews.analyses.subjects import AnalysisSource
        from reviews.signoffs.subjects import SOURCES

        SOURCES.append(AnalysisSource)
