import json
from typing import Any

from django.db import models
from django.db.models.functions import Cast


class JSONText(models.JSONField):
    """JSON that comes back as it was written. PostgreSQL's own type reorders keys and respells numbers."""

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> str:
        return json.dumps(value, allow_nan=False)


def as_json(field: str) -> Cast:
    """For a query that looks inside one."""
    return Cast(field, models.JSONField())
