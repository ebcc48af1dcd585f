"""What a study declares, and how its JSON is checked on the way in and out."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, get_type_hints

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from reserving.errors import InputError
from reserving.notes import listed
from reserving.studies.fields import Input, Result

Inputs = TypeVar("Inputs", bound=Input)
Outputs = TypeVar("Outputs", bound=Result)

MOST_PROBLEMS_NAMED = 5
_CAUSES = {
    "missing": "it is missing",
    "extra_forbidden": "the study has no such input",
    "model_type": "it must be an object of named members",
    "list_type": "it must be a list",
    "float_type": "it must be a number",
    "float_parsing": "it must be a number",
    "too_short": "it has too few rows",
}


@dataclass(frozen=True)
class Study(Generic[Inputs, Outputs]):
    """`calculate` is pure, and its annotations name the inputs and outputs. `answer` puts a result in a sentence."""

    title: str
    question: str
    method: str
    citation: str
    calculate: Callable[[Inputs], Outputs]
    answer: Callable[[Outputs], str]
    example: Mapping[str, Any]

    @property
    def inputs(self) -> type[Inputs]:
        return next(iter(get_type_hints(self.calculate).values()))

    @property
    def outputs(self) -> type[Outputs]:
        return get_type_hints(self.calculate)["return"]

    def run(self, given: Any) -> dict[str, Any]:
        """From JSON to JSON. A figure that comes out infinite or undefined is null, with a warning."""
        try:
            inputs = self.inputs.model_validate(given)
        except ValidationError as error:
            raise InputError(" ".join(map(_problem, error.errors()[:MOST_PROBLEMS_NAMED]))) from None
        undefined: list[str] = []
        result = _finite(self.calculate(inputs).model_dump(mode="json"), "", undefined)
        warnings = result.pop("warnings")
        if undefined:
            warnings.append(f"These inputs leave {listed(dict.fromkeys(undefined))} undefined.")
        return result | {"warnings": warnings}


def _problem(error: ErrorDetails) -> str:
    place = ", ".join(f"row {part + 1}" if isinstance(part, int) else part for part in error["loc"]) or "The input"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it must").rstrip(".")
    cause = _CAUSES.get(error["type"], message[:1].lower() + message[1:])
    if error["type"] != "extra_forbidden" and not isinstance(error["input"], dict | list):
        cause += f", not {json.dumps(error['input'], ensure_ascii=False, default=str)[:60]}"
    return f"{place}: {cause}."


def _finite(value: Any, name: str, undefined: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item, key, undefined) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item, name, undefined) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        undefined.append(name)
        return None
    return value


def refuse_repeats(table: str, column: str, keys: Iterable[object]) -> None:
    first_rows: dict[object, int] = {}
    for row, key in enumerate(keys, start=1):
        if first_rows.setdefault(key, row) != row:
            raise InputError(f"{table}, row {row}, {column}: {key} is already in row {first_rows[key]}.")
