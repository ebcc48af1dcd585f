import os

from django.core.wsgi import get_wsgi_application

from reviews import home

home.prepare()
os.environ.setdefault("DJANGO_SETTINGS_MODULE", "reviews.settings")
application = get_wsgi_application()
