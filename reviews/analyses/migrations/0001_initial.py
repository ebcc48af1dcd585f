import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import reviews.audit.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("portfolio", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Analysis",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField(default=1)),
                ("outcome", reviews.audit.fields.JSONText()),
                ("fingerprint", models.CharField(max_length=16)),
                (
                    "segment",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="analysis", to="portfolio.segment"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("selections", reviews.audit.fields.JSONText()),
                ("inputs", reviews.audit.fields.JSONText()),
                ("description", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("unpaid", models.FloatField(null=True)),
                ("lacking", reviews.audit.fields.JSONText()),
                ("undo_to", models.PositiveIntegerField(null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "analysis",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="revisions", to="analyses.analysis"
                    ),
                ),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("analysis", "number"), name="one_revision_a_number")],
            },
        ),
    ]
