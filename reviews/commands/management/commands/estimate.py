import json
from argparse import ArgumentParser
from typing import Any

from reserving.methods.further import FURTHER
from reserving.selections import Method, Selections
from reviews.commands.estimates import as_json, as_text, estimate_all
from reviews.commands.files import FileCommand

FILE_METHODS = tuple(each for each in FURTHER if each is not Method.RATIO_TO_LOSS)


class Command(FileCommand):
    help = "Estimate every segment in a file with the starting selections."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--all-methods", action="store_true", help="show the further methods too")

    def handle(self, *args: Any, **options: Any) -> None:
        reading = self.read_file(options)
        results = estimate_all(reading, Selections(methods=FILE_METHODS if options["all_methods"] else ()))
        if options["json"]:
            self.stdout.write(json.dumps(as_json(reading, results), allow_nan=False))
        else:
            self.stdout.write("\n".join(as_text(reading, results)))
