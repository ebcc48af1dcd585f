from django.urls import include, path

urlpatterns = [
    path("", include("reviews.accounts.urls")),
    path("", include("reviews.portfolio.urls")),
    path("reviews/<int:review_id>/", include("reviews.analyses.urls")),
    path("reviews/<int:review_id>/", include("reviews.loading.urls")),
]
