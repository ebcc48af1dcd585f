from django.urls import path

from reviews.accounts import views

urlpatterns = [
    path("set-up/", views.set_up, name="set_up"),
    path("sign-in/", views.sign_in, name="sign_in"),
    path("sign-out/", views.sign_out, name="sign_out"),
    path("password/", views.password, name="password"),
    path("site/users/", views.user_list, name="users"),
    path("site/users/new/", views.user_form, name="new_user"),
    path("site/users/<int:user_id>/", views.user_form, name="user"),
    path("site/audit/", views.site_trail, name="site_trail"),
]
