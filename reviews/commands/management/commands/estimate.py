import json
from typing import Any

from reviews.commands.estimates import as_json, as_text, estimate_all
from reviews.commands.files import FileCommand


class Command(FileCommand):
    help = "Estimate every segment in a file with the starting selections."

    def handle(self, *args: Any, **options: Any) -> None:
        reading = self.read_file(options)
        results = estimate_all(reading)
        if options["json"]:
            self.stdout.write(json.dumps(as_json(reading, results), allow_nan=False))
        else:
            self.stdout.write("\n".join(as_text(reading, results)))
