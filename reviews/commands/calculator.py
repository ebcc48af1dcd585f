"""What the commands that need no database share."""

import gc
import sys
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from reserving import InputError

BAD_INPUT = 2


class Calculator(BaseCommand):
    """Bad input exits with 2, and its cause on standard error."""

    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> Any:
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            # A console that lacks a character of a name should not lose the whole result.
            reconfigure(errors="replace")
        # A large file makes millions of objects and no cycles, and looking for some would take a fifth of the time.
        gc.disable()
        try:
            return super().execute(*args, **options)
        except InputError as error:
            raise CommandError(self.explain(error), returncode=BAD_INPUT) from None
        finally:
            gc.enable()

    def explain(self, error: InputError) -> str:
        return str(error)
