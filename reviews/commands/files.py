"""What the commands that read a file share: their flags, and the way they refuse."""

import gc
import sys
from argparse import ArgumentParser, ArgumentTypeError
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from reserving import InputError
from reserving.errors import Question
from reserving.measures import Measure
from reserving.periods import GRAINS
from reserving.reading import limits
from reserving.reading.options import ReadingOptions
from reserving.reading.reader import Reading, read

BAD_INPUT = 2
FLAGS = {
    "as_of": "--as-of DATE",
    "measure": f"--measure {'|'.join(Measure)}",
    "incremental": "--incremental or --cumulative",
    "day_first": "--day-first or --month-first",
    "lag_months": "--lag-months N",
    "year_end": "--year-end MONTH, from 1 to 12",
    "decimal": "--decimal-point or --decimal-comma",
}


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date in the form 2025-12-31") from None


class FileCommand(BaseCommand):
    """Needs no database. Bad input exits with 2, and its cause on standard error."""

    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a CSV, tab-separated or .xlsx file of triangles")
        parser.add_argument("--as-of", type=_date, metavar="DATE", help="ignore the figures that came later")
        parser.add_argument("--measure", type=Measure, choices=list(Measure), help="what unnamed figures are")
        parser.add_argument("--lag-months", type=int, choices=list(GRAINS), help="the length of one lag")
        parser.add_argument("--year-end", type=int, choices=range(1, 13), metavar="MONTH", help="of fiscal years")
        for option, values in (
            ("incremental", {"--incremental": True, "--cumulative": False}),
            ("day_first", {"--day-first": True, "--month-first": False}),
            ("decimal", {"--decimal-point": ".", "--decimal-comma": ","}),
        ):
            either = parser.add_mutually_exclusive_group()
            for flag, value in values.items():
                either.add_argument(
                    flag, dest=option, action="store_const", const=value, help="if the file does not say"
                )

    def execute(self, *args: Any, **options: Any) -> Any:
        if reconfigure := getattr(sys.stdout, "reconfigure", None):
            # A console that lacks a character of a name should not lose the whole result.
            reconfigure(errors="replace")
        # A large file makes millions of objects and no cycles, and looking for some would take a fifth of the time.
        gc.disable()
        try:
            return super().execute(*args, **options)
        except InputError as error:
            hint = f" Give {FLAGS[error.option]}." if isinstance(error, Question) else ""
            raise CommandError(f"{error}{hint}", returncode=BAD_INPUT) from None
        finally:
            gc.enable()

    def read_file(self, options: dict[str, Any]) -> Reading:
        path = Path(options["file"])
        try:
            with path.open("rb") as file:
                content = file.read(limits.FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None
        return read(
            content, path.name, ReadingOptions(**{each.name: options[each.name] for each in fields(ReadingOptions)})
        )
