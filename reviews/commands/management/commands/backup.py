from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from reserving import InputError
from reviews.commands.backups import write_backup
from reviews.commands.calculator import BAD_INPUT


class Command(BaseCommand):
    help = "Write the whole site to one archive, as it stands at one moment. People can go on working."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--demo", action="store_true", help="back up the demo's data")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        try:
            write_backup(file.absolute())
        except InputError as error:
            raise CommandError(str(error), returncode=BAD_INPUT) from None
        except OSError as error:
            raise CommandError(f"{file} was not written: {error.strerror}.", returncode=BAD_INPUT) from None
        self.stdout.write(f"Wrote {file}. It holds every review and the users' password hashes, so keep it safe.")
