from django.urls import path

from reviews.summary import views

urlpatterns = [path("", views.summary, name="summary")]
