import django.db.models.deletion
from django.db import migrations, models

import reviews.audit.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("portfolio", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Narrative",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "purpose",
                    models.TextField(
                        blank=True,
                        help_text="Who asked for the estimate, what for, and any limit on its use.",
                        verbose_name="purpose and intended users",
                    ),
                ),
                (
                    "actuary",
                    models.TextField(
                        blank=True,
                        help_text="Name, qualifications, and any conflict of interest.",
                        verbose_name="the responsible actuary",
                    ),
                ),
                (
                    "measure",
                    models.TextField(
                        blank=True,
                        help_text="What the estimate stands for, such as a central estimate, and which claims and expenses it covers.",
                        verbose_name="scope and intended measure",
                    ),
                ),
                (
                    "reliance",
                    models.TextField(
                        blank=True,
                        help_text="Where the data came from, how they were reconciled, and what was relied on.",
                        verbose_name="data and reliance",
                    ),
                ),
                (
                    "assumptions",
                    models.TextField(
                        blank=True,
                        help_text="The significant assumptions, and why the methods suit the business.",
                        verbose_name="methods and assumptions",
                    ),
                ),
                (
                    "uncertainty",
                    models.TextField(
                        blank=True,
                        help_text="What could make actual payments differ materially.",
                        verbose_name="risk and uncertainty",
                    ),
                ),
                (
                    "changes",
                    models.TextField(
                        blank=True,
                        help_text="Material changes of method or assumption, and the reasons for them.",
                        verbose_name="changes since the last review",
                    ),
                ),
                (
                    "subsequent_events",
                    models.TextField(
                        blank=True,
                        help_text="What became known after the accounting date.",
                        verbose_name="subsequent events",
                    ),
                ),
                (
                    "deviations",
                    models.TextField(
                        blank=True,
                        help_text="Any departure, and any assumption that was prescribed or set by another party.",
                        verbose_name="departures from the standards",
                    ),
                ),
                (
                    "exam_summary",
                    models.TextField(
                        blank=True,
                        help_text="It opens the examination actuary's report.",
                        verbose_name="summary for the examiner-in-charge",
                    ),
                ),
                (
                    "addressee",
                    models.TextField(
                        blank=True, help_text="Name and address.", verbose_name="addressee of the management letter"
                    ),
                ),
                (
                    "letter",
                    models.TextField(
                        blank=True,
                        help_text="It comes before the findings.",
                        verbose_name="opening of the management letter",
                    ),
                ),
                ("studies", reviews.audit.fields.JSONText(default=list)),
                (
                    "review",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="narrative", to="portfolio.review"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
