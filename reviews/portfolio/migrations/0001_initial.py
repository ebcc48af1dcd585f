import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import reviews.audit.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Company",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200)),
                ("naic_code", models.CharField(blank=True, max_length=20, verbose_name="NAIC code")),
                (
                    "pool_share",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(1),
                        ],
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="InputVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("paid", "Paid"),
                            ("reported", "Reported"),
                            ("booked_ultimate", "Booked ultimate"),
                            ("reported_count", "Reported count"),
                            ("closed_count", "Closed count"),
                            ("open_count", "Open count"),
                            ("premium", "Premium"),
                            ("exposure", "Exposure"),
                            ("paid_to_date", "Paid at accounting date"),
                            ("expense_paid", "Adjusting expense paid"),
                            ("loss_paid", "Loss paid"),
                            ("loss_incurred", "Loss incurred"),
                            ("underlying", "Segments rested on"),
                            ("prior_review", "Prior review's figures"),
                            ("paid_control", "Paid control total"),
                            ("reported_control", "Reported control total"),
                            ("carried", "Carried"),
                            ("company_estimate", "Company actuary's estimate"),
                            ("auditor_estimate", "Auditor's estimate"),
                            ("surplus", "Surplus"),
                            ("earned_premium", "Net earned premium"),
                            ("reserves", "Net loss and expense reserves"),
                            ("one_year_development", "One-year development"),
                            ("two_year_development", "Two-year development"),
                        ],
                        max_length=40,
                    ),
                ),
                ("number", models.PositiveIntegerField()),
                ("content", reviews.audit.fields.JSONText()),
                ("addresses", reviews.audit.fields.JSONText()),
                (
                    "unit",
                    models.PositiveIntegerField(choices=[(1, "Ones"), (1000, "Thousands"), (1000000, "Millions")]),
                ),
                ("reading_notes", reviews.audit.fields.JSONText(default=list)),
                ("large_claims", reviews.audit.fields.JSONText(default=list)),
                ("is_sum", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "company",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="portfolio.company"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Review",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200)),
                (
                    "group",
                    models.CharField(
                        blank=True, help_text="Where the review covers several companies.", max_length=200
                    ),
                ),
                ("accounting_date", models.DateField(help_text="The date at which the reserves are carried.")),
                (
                    "data_date",
                    models.DateField(
                        help_text="The triangles' latest diagonal, where that is not the accounting date."
                    ),
                ),
                (
                    "currency",
                    models.CharField(
                        default="USD",
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator("^[A-Z]{3}$", "Give three capitals, such as USD.")
                        ],
                    ),
                ),
                (
                    "unit",
                    models.PositiveIntegerField(
                        choices=[(1, "Ones"), (1000, "Thousands"), (1000000, "Millions")],
                        default=1000,
                        verbose_name="show amounts in",
                    ),
                ),
                (
                    "remark",
                    models.TextField(blank=True, help_text="Shown at the head of the summary.", max_length=2000),
                ),
                ("discount_rates", reviews.audit.fields.JSONText(default=list, editable=False)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                ("closed_at", models.DateTimeField(editable=False, null=True)),
                (
                    "prior",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portfolio.review",
                        verbose_name="prior review",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="company",
            name="review",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="companies", to="portfolio.review"
            ),
        ),
        migrations.CreateModel(
            name="Segment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "name",
                    models.CharField(
                        help_text="The line of business, pool or item.", max_length=200, verbose_name="line"
                    ),
                ),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("net", "Net"),
                            ("gross", "Gross (direct and assumed)"),
                            ("direct", "Direct"),
                            ("assumed", "Assumed"),
                            ("ceded", "Ceded"),
                        ],
                        default="net",
                        max_length=20,
                    ),
                ),
                (
                    "component",
                    models.CharField(
                        choices=[
                            ("loss_and_dcc", "Loss and DCC"),
                            ("loss", "Loss"),
                            ("dcc", "DCC"),
                            ("adjusting", "Adjusting expense"),
                            ("salvage", "Salvage and subrogation"),
                        ],
                        default="loss_and_dcc",
                        max_length=20,
                    ),
                ),
                ("in_gross", models.BooleanField(default=False, verbose_name="counts in the gross total")),
                ("in_ceded", models.BooleanField(default=False, verbose_name="counts in the ceded total")),
                ("in_net", models.BooleanField(default=False, verbose_name="counts in the net total")),
                (
                    "remark",
                    models.TextField(blank=True, help_text="Shown above the segment's figures.", max_length=2000),
                ),
                (
                    "is_set_aside",
                    models.BooleanField(
                        default=False,
                        help_text="Takes the segment off the summary. Its data and history are kept.",
                        verbose_name="set aside",
                    ),
                ),
                ("parts", reviews.audit.fields.JSONText(default=list)),
                ("rests_on", reviews.audit.fields.JSONText(default=list)),
                ("grain", models.PositiveSmallIntegerField(null=True)),
                (
                    "company",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="segments", to="portfolio.company"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Pin",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("paid", "Paid"),
                            ("reported", "Reported"),
                            ("booked_ultimate", "Booked ultimate"),
                            ("reported_count", "Reported count"),
                            ("closed_count", "Closed count"),
                            ("open_count", "Open count"),
                            ("premium", "Premium"),
                            ("exposure", "Exposure"),
                            ("paid_to_date", "Paid at accounting date"),
                            ("expense_paid", "Adjusting expense paid"),
                            ("loss_paid", "Loss paid"),
                            ("loss_incurred", "Loss incurred"),
                            ("underlying", "Segments rested on"),
                            ("prior_review", "Prior review's figures"),
                            ("paid_control", "Paid control total"),
                            ("reported_control", "Reported control total"),
                            ("carried", "Carried"),
                            ("company_estimate", "Company actuary's estimate"),
                            ("auditor_estimate", "Auditor's estimate"),
                            ("surplus", "Surplus"),
                            ("earned_premium", "Net earned premium"),
                            ("reserves", "Net loss and expense reserves"),
                            ("one_year_development", "One-year development"),
                            ("two_year_development", "Two-year development"),
                        ],
                        max_length=40,
                    ),
                ),
                (
                    "company",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="pins", to="portfolio.company"
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="pins", to="portfolio.inputversion"
                    ),
                ),
                (
                    "review",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="pins", to="portfolio.review"
                    ),
                ),
                (
                    "segment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="pins",
                        to="portfolio.segment",
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="inputversion",
            name="segment",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="portfolio.segment"
            ),
        ),
        migrations.CreateModel(
            name="StoredFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("sha256", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("layout", models.CharField(blank=True, db_index=True, max_length=64)),
                ("answers", reviews.audit.fields.JSONText(default=dict)),
                (
                    "review",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="files", to="portfolio.review"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="inputversion",
            name="source",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="versions",
                to="portfolio.storedfile",
            ),
        ),
        migrations.CreateModel(
            name="Member",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("lead", "Lead"),
                            ("actuary", "Actuary"),
                            ("reviewer", "Reviewer"),
                            ("observer", "Observer"),
                            ("contact", "Company contact"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "review",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="members", to="portfolio.review"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("review", "user"), name="one_role_a_review")],
            },
        ),
        migrations.AddConstraint(
            model_name="company",
            constraint=models.UniqueConstraint(fields=("review", "name"), name="one_company_a_name"),
        ),
        migrations.AddConstraint(
            model_name="segment",
            constraint=models.UniqueConstraint(
                fields=("company", "name", "basis", "component"), name="one_segment_a_scope"
            ),
        ),
        migrations.AddConstraint(
            model_name="pin",
            constraint=models.UniqueConstraint(fields=("segment", "kind"), name="one_segment_pin_a_kind"),
        ),
        migrations.AddConstraint(
            model_name="pin",
            constraint=models.UniqueConstraint(
                condition=models.Q(("segment", None)), fields=("company", "kind"), name="one_company_pin_a_kind"
            ),
        ),
        migrations.AddConstraint(
            model_name="inputversion",
            constraint=models.UniqueConstraint(
                fields=("segment", "kind", "number"), name="one_segment_version_a_number"
            ),
        ),
        migrations.AddConstraint(
            model_name="inputversion",
            constraint=models.UniqueConstraint(
                condition=models.Q(("segment", None)),
                fields=("company", "kind", "number"),
                name="one_company_version_a_number",
            ),
        ),
    ]
