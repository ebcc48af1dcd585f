import django.db.models.deletion
from django.db import migrations, models

import reviews.web.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("portfolio", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Conclusion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("total", models.CharField(max_length=10)),
                (
                    "correlation",
                    reviews.web.fields.ShareField(default=0.25, verbose_name="correlation between segments"),
                ),
                ("low", models.FloatField(blank=True, null=True, verbose_name="lowest reasonable estimate")),
                ("high", models.FloatField(blank=True, null=True, verbose_name="highest reasonable estimate")),
                ("materiality", models.FloatField(blank=True, null=True, verbose_name="materiality standard")),
                (
                    "opinion",
                    models.CharField(
                        blank=True, choices=[("qualified", "Qualified"), ("none", "No opinion")], max_length=10
                    ),
                ),
                (
                    "adverse_deviation",
                    models.CharField(
                        blank=True,
                        choices=[("yes", "There is such a risk"), ("no", "There is no such risk")],
                        max_length=3,
                        verbose_name="material adverse deviation",
                    ),
                ),
                ("basis", models.TextField(blank=True, verbose_name="basis of the range and the conclusion")),
                (
                    "company",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="portfolio.company"
                    ),
                ),
                (
                    "review",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="conclusions", to="portfolio.review"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("company", "total"), name="one_conclusion_a_company"),
                    models.UniqueConstraint(
                        condition=models.Q(("company", None)),
                        fields=("review", "total"),
                        name="one_conclusion_a_review",
                    ),
                ],
            },
        ),
    ]
