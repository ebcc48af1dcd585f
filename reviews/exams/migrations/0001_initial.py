import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("analyses", "0001_initial"),
        ("portfolio", "0001_initial"),
        ("runs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Edition",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("rules", models.JSONField()),
                ("created_at", models.DateTimeField(auto_now_add=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Exam",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("pinned_rules", models.JSONField()),
                (
                    "profile",
                    models.TextField(
                        blank=True,
                        help_text="Its business, its management, and what has changed since the last exam.",
                        verbose_name="company profile",
                    ),
                ),
                ("materiality", models.FloatField(blank=True, null=True)),
                (
                    "materiality_basis",
                    models.CharField(blank=True, max_length=300, verbose_name="basis of materiality"),
                ),
                ("interviews", models.TextField(blank=True, help_text="Who was met, when, and what was learnt.")),
                ("walkthroughs", models.TextField(blank=True, verbose_name="walk-throughs")),
                (
                    "priority",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("1", "1: troubled"),
                            ("2", "2: high priority"),
                            ("3", "3: moderate priority"),
                            ("4", "4: low priority"),
                        ],
                        max_length=10,
                        verbose_name="the insurer's priority",
                    ),
                ),
                ("supervisory_plan", models.TextField(blank=True)),
                (
                    "review",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="exam", to="portfolio.review"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Evidence",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("subject", models.CharField(max_length=60)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="portfolio.storedfile",
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="analyses.revision"
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.run"
                    ),
                ),
                (
                    "exam",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="evidence", to="exams.exam"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Assessment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("authors", models.JSONField(default=dict)),
                (
                    "auditor_tested",
                    models.CharField(
                        blank=True,
                        choices=[("yes", "Tested it"), ("no", "Did not test it")],
                        max_length=3,
                        verbose_name="the auditor",
                    ),
                ),
                (
                    "runoff",
                    models.FloatField(
                        blank=True,
                        help_text="Positive is adverse. Type both to replace the triangles' figures.",
                        null=True,
                        verbose_name="one-year development",
                    ),
                ),
                ("prior_reserve", models.FloatField(blank=True, null=True, verbose_name="reserve a year ago")),
                ("ratings", models.JSONField(default=dict)),
                ("comment", models.TextField(blank=True)),
                (
                    "approach",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("diagnostic", "Diagnostic"),
                            ("peer_review", "Peer review"),
                            ("technical_review", "Technical review"),
                            ("independent", "Independent"),
                        ],
                        max_length=20,
                        verbose_name="test approach",
                    ),
                ),
                ("waiver", models.TextField(blank=True, verbose_name="reason to waive testing")),
                (
                    "segment",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="assessment", to="portfolio.segment"
                    ),
                ),
                (
                    "exam",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="assessments", to="exams.exam"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Matrix",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "activity",
                    models.CharField(
                        choices=[
                            ("reserves", "Reserves"),
                            ("underwriting", "Underwriting"),
                            ("reinsurance", "Reinsurance"),
                            ("other", "Another activity"),
                        ],
                        max_length=20,
                    ),
                ),
                ("name", models.CharField(max_length=100, verbose_name="key activity")),
                ("statement", models.TextField(blank=True, verbose_name="overall risk statement")),
                ("analytics", models.TextField(blank=True, verbose_name="analytical assessment")),
                (
                    "exam",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="matrices", to="exams.exam"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Procedure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("authors", models.JSONField(default=dict)),
                ("number", models.PositiveIntegerField()),
                ("title", models.CharField(max_length=300)),
                (
                    "approach",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("diagnostic", "Diagnostic"),
                            ("peer_review", "Peer review"),
                            ("technical_review", "Technical review"),
                            ("independent", "Independent"),
                        ],
                        max_length=20,
                        verbose_name="test approach",
                    ),
                ),
                ("work", models.TextField(blank=True, verbose_name="work to do")),
                ("conclusion", models.TextField(blank=True, verbose_name="result and conclusion")),
                ("covers", models.JSONField(default=list)),
                (
                    "assignee",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="assigned to",
                    ),
                ),
                (
                    "exam",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="procedures", to="exams.exam"
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Risk",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("authors", models.JSONField(default=dict)),
                ("library_key", models.CharField(blank=True, max_length=60)),
                (
                    "informed_by",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("loss", "Loss reserves"),
                            ("dcc", "DCC reserves"),
                            ("adjusting", "Adjusting expense"),
                            ("ceded", "Ceded reserves"),
                            ("management", "Management's difference"),
                            ("auditor", "Auditor's difference"),
                            ("variability", "Inherent variability"),
                            ("runoff", "Runoff"),
                        ],
                        max_length=20,
                        verbose_name="segment roll-up",
                    ),
                ),
                (
                    "type",
                    models.CharField(
                        choices=[("other", "Other than financial reporting"), ("financial", "Financial reporting")],
                        default="financial",
                        max_length=20,
                        verbose_name="type of risk",
                    ),
                ),
                ("sub_activity", models.TextField(blank=True, verbose_name="sub-activity")),
                ("number", models.CharField(max_length=12)),
                ("description", models.TextField(verbose_name="identified risk")),
                ("branded", models.CharField(blank=True, max_length=200, verbose_name="branded risks")),
                ("assertions", models.CharField(blank=True, max_length=200, verbose_name="exam assertions")),
                (
                    "likelihood",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("low", "Low"),
                            ("moderate_low", "Moderate-low"),
                            ("moderate_high", "Moderate-high"),
                            ("high", "High"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "impact",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("immaterial", "Immaterial"),
                            ("moderate", "Moderate"),
                            ("severe", "Severe"),
                            ("threatening", "Threatening"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "amount",
                    models.FloatField(
                        blank=True,
                        help_text="Rated against surplus. The graver impact holds.",
                        null=True,
                        verbose_name="amount at risk",
                    ),
                ),
                ("strategy", models.TextField(blank=True, verbose_name="risk mitigation strategy")),
                ("frequency", models.CharField(blank=True, max_length=100)),
                ("samples_tested", models.CharField(blank=True, max_length=100)),
                ("obtained_from", models.CharField(blank=True, max_length=200)),
                ("testing", models.TextField(blank=True, verbose_name="testing of controls")),
                (
                    "control",
                    models.CharField(
                        blank=True,
                        choices=[("strong", "Strong"), ("moderate", "Moderate"), ("weak", "Weak")],
                        max_length=20,
                        verbose_name="control rating",
                    ),
                ),
                (
                    "judgmental",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("low", "Low"),
                            ("low_moderate", "Low-moderate"),
                            ("moderate", "Moderate"),
                            ("moderate_high", "Moderate-high"),
                            ("high", "High"),
                        ],
                        max_length=20,
                        verbose_name="judgmental residual risk",
                    ),
                ),
                (
                    "overall",
                    models.CharField(
                        blank=True,
                        choices=[("low", "Low"), ("moderate", "Moderate"), ("high", "High")],
                        max_length=20,
                        verbose_name="overall residual risk",
                    ),
                ),
                ("reason", models.TextField(blank=True, verbose_name="reason for the residual risk")),
                ("waiver", models.TextField(blank=True, verbose_name="reason to waive testing")),
                ("prioritization", models.TextField(blank=True, verbose_name="prioritization and supervisory plan")),
                ("report_comment", models.TextField(blank=True, verbose_name="comment for the report or letter")),
                (
                    "matrix",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="risks", to="exams.matrix"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Finding",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("title", models.CharField(max_length=300)),
                ("description", models.TextField(blank=True, verbose_name="what was found, and what is recommended")),
                ("amount", models.FloatField(blank=True, help_text="Positive where surplus is overstated.", null=True)),
                ("response", models.TextField(blank=True, verbose_name="the company's response")),
                (
                    "placement",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("report", "Exam report"),
                            ("letter", "Management letter"),
                            ("closed", "Closed, not reported"),
                        ],
                        max_length=20,
                        verbose_name="reported in",
                    ),
                ),
                ("closing_reason", models.TextField(blank=True, verbose_name="why it is closed")),
                (
                    "exam",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="findings", to="exams.exam"
                    ),
                ),
                (
                    "procedure",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="findings",
                        to="exams.procedure",
                    ),
                ),
                (
                    "risk",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="findings",
                        to="exams.risk",
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.AddConstraint(
            model_name="risk",
            constraint=models.UniqueConstraint(fields=("matrix", "number"), name="one_risk_a_number"),
        ),
    ]
