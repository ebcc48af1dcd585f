from django.db import models
from django.urls import reverse

from reviews.accounts.models import User
from reviews.audit.models import Audited
from reviews.portfolio.models import Review


class Run(Audited):
    """A calculation with its inputs and result. `program` is the version and fingerprint of the code that ran it.

    A later run of one `series` replaces it. `basis` names the stored inputs that it took: see `runs.currency`.
    """

    review = models.ForeignKey(Review, on_delete=models.PROTECT, related_name="runs")
    name = models.CharField(max_length=60)
    title = models.TextField()
    series = models.CharField(max_length=100)
    inputs = models.JSONField()
    basis = models.JSONField(default=dict)
    program = models.CharField(max_length=60)
    result = models.JSONField(null=True)
    author = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"{self.title}, run {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.review_id, self.pk])
