from django.apps import AppConfig


class ExamsConfig(AppConfig):
    name = "reviews.exams"

    def ready(self) -> None:
        from reviews.exams.source import ExamSource
        from reviews.signoffs.subjects import SOURCES

        SOURCES.append(ExamSource)
