from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from reviews.audit.models import Chain, Event
from reviews.audit.moment import one_moment
from reviews.commands.calculator import BAD_INPUT
from reviews.commands.verification import site_problems


class Command(BaseCommand):
    help = "Check the audit chains, the rows that they record, the stored files and the sign-offs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true", help="check the demo's data")
        parser.add_argument("--expect", action="append", default=[], metavar="HASH", help="a hash recorded earlier")

    def handle(self, *args: Any, expect: list[str], **options: Any) -> None:
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            command = "demo" if settings.DEMO else "serve"
            raise CommandError(
                f"There is no up-to-date site to check. Start `{command}` once first.", returncode=BAD_INPUT
            )
        with one_moment():
            problems = list(site_problems())
            lost = (each for each in expect if not Event.objects.filter(hash=each.strip().lower()).exists())
            problems += (
                f"No event has the hash {each}: the trail was rewritten, or is not this site's." for each in lost
            )
            for chain in Chain.objects.order_by("name"):
                self.stdout.write(f"{chain.name}: {chain.length} events, latest hash {chain.head}")
        for problem in problems:
            self.stdout.write(problem)
        if problems:
            raise CommandError(f"{len(problems)} problem{'s' * (len(problems) > 1)} found.", returncode=1)
        self.stdout.write("Nothing was altered.")
