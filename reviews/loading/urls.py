from django.urls import path

from reviews.loading import views

urlpatterns = [
    path("load/", views.load, name="load"),
    path("load/<slug:token>/", views.preview, name="preview"),
    path("figures/", views.reserve_figures, name="figures"),
    path("companies/", views.companies, name="companies"),
    path("companies/<int:company_id>/figures/", views.company_figures, name="company_figures"),
    path("segments/new/", views.segment_form, name="new_segment"),
    path("segments/<int:segment_id>/settings/", views.segment_form, name="segment_settings"),
    path("segments/<int:segment_id>/figures/", views.segment_figures, name="segment_figures"),
    path("segments/<int:segment_id>/versions/<int:version_id>/pin/", views.pin, name="pin"),
]
