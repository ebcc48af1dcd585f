from django.apps import AppConfig


class LoadingConfig(AppConfig):
    name = "reviews.loading"

    def ready(self) -> None:
        from reviews.analyses.views import TABS
        from reviews.loading import attempts, data_tab
        from reviews.runs.working import CALCULATORS

        TABS["data"] = data_tab.context
        CALCULATORS[attempts.KIND] = attempts.calculate
