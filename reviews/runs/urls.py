from django.urls import path

from reviews.runs import views

urlpatterns = [path("runs/<int:run_id>/", views.run_page, name="run")]
