"""What a study declares, and how its JSON is checked on the way in and out."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from reserving.errors import InputError
from reserving.notes import listed
from reserving.plots import Heatmap, Plot
from reserving.studies.fields import Input, Member, Result, members
from reserving.triangle import Triangle

if TYPE_CHECKING:
    from reserving.studies.source import Source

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
    "int_parsing": "it must be a whole number",
}


@dataclass(frozen=True)
class Study(Generic[Inputs, Outputs]):
    """`calculate` is pure, and its annotations name the inputs and outputs. `answer` puts a result in a sentence.

    `caveat` goes with every result. `fill` takes inputs from a stored segment, and `reserve` names the figure of a
    result that can stand in a review's summary.
    """

    title: str
    question: str
    method: str
    citation: str
    calculate: Callable[[Inputs], Outputs]
    answer: Callable[[Outputs], str]
    charts: Callable[[Inputs, Outputs], Iterable[Plot | Heatmap]]
    caveat: str = ""
    fill: Callable[["Source"], dict[str, Any]] | None = None
    reserve: Callable[[Outputs], float | None] | None = None

    @property
    def name(self) -> str:
        return self.calculate.__module__.rpartition(".")[2].replace("_", "-")

    @property
    def topic(self) -> str:
        return str(import_module(self.calculate.__module__.rpartition(".")[0]).__doc__).rstrip(".")

    @property
    def example(self) -> dict[str, Any]:
        return json.loads((Path(__file__).with_name("examples") / f"{self.name}.json").read_text("utf-8"))

    @property
    def inputs(self) -> type[Inputs]:
        return next(iter(get_type_hints(self.calculate).values()))

    @property
    def outputs(self) -> type[Outputs]:
        return get_type_hints(self.calculate)["return"]

    def checked(self, given: Any) -> Inputs:
        try:
            return self.inputs.model_validate(given)
        except ValidationError as error:
            raise InputError(" ".join(map(_problem, error.errors()[:MOST_PROBLEMS_NAMED]))) from None

    def run(self, given: Any) -> dict[str, Any]:
        """From JSON to JSON. A figure that comes out infinite or undefined is null, with a warning."""
        inputs = self.checked(given)
        try:
            with np.errstate(all="ignore"):
                outputs = self.calculate(inputs)
        except (ArithmeticError, np.linalg.LinAlgError):
            raise InputError("These inputs lead to a figure too large to hold, or to a division by zero.") from None
        undefined: list[str] = []
        result = _finite(outputs.model_dump(mode="json"), "", undefined)
        warnings = result.pop("warnings")
        if undefined:
            warnings.append(f"These inputs leave {listed(dict.fromkeys(undefined))} undefined.")
        return result | {"warnings": warnings}

    def restored(self, result: Mapping[str, Any]) -> Outputs:
        """A stored result as the study's own record again, with NaN for a figure that came out undefined."""

        def filled(given: Mapping[str, Any], own: Iterable[Member]) -> dict[str, Any]:
            return {
                each.name: [filled(row, each.columns) for row in value]
                if each.columns
                else math.nan
                if value is None and not each.is_nullable
                else value
                for each in own
                if each.name in given and ((value := given[each.name]) is not None or each.kind == "value")
            }

        return self.outputs.model_validate(filled(result, members(self.outputs)))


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


def _place(table: str, row: int, column: str) -> str:
    return ", ".join(filter(None, [table, f"row {row + 1}", column]))


def refuse_repeats(table: str, column: str, keys: Iterable[object], advice: str = "") -> None:
    first_rows: dict[object, int] = {}
    for row, key in enumerate(keys):
        if first_rows.setdefault(key, row) != row:
            text = ", ".join(map(str, key)) if isinstance(key, tuple) else f"{key:g}" if isinstance(key, float) else key
            raise InputError(
                f"{_place(table, row, column)}: {text} is already in row {first_rows[key] + 1}. {advice}".strip()
            )


def refuse_where(table: str, column: str, faults: ArrayLike, cause: str) -> None:
    for row, fault in enumerate(np.ravel(faults)):
        if fault:
            raise InputError(f"{_place(table, row, column)}: {cause}.")


def warnings_on(names: Sequence[str], *cases: tuple[Iterable[Any], str]) -> list[str]:
    """For each case that flags any row, its text with the rows' names in place of `{}`."""
    named = ((text, dict.fromkeys(compress(names, flags))) for flags, text in cases)
    return [text.format(listed(own)) for text, own in named if own]


def require_whole(name: str, triangle: Triangle, *, fewest: int = 2, months: int | None = None) -> int:
    """Refuse a triangle with holes, uneven steps or a ragged diagonal. Returns the months in its step."""
    (origins, ages), steps = triangle.values.shape, set(np.diff(triangle.ages).tolist())
    if origins < fewest or ages < 2:
        raise InputError(f"{name}: it needs {fewest} origins or more, and two ages.")
    if len(steps | set(np.diff(triangle.starts).tolist()) | ({months} if months else set())) > 1:
        raise InputError(
            f"{name}: its ages and its origins must all be {f'{months} months' if months else 'one period'} apart."
        )
    if ages > origins:
        raise InputError(f"{name}: it has more ages than origins.")
    is_ragged = triangle.observed != (np.add.outer(np.arange(origins), np.arange(ages)) < origins)
    refuse_where(
        name, "", is_ragged.any(axis=1), "it must have a figure at every age up to the latest diagonal, and none after"
    )
    return steps.pop()


def refuse_unlike(inputs: Input, model: str, *others: str, each_origin: Sequence[str] = ()) -> None:
    """Triangles must have the cells that the `model` one has, and lists one entry for each of its origins."""
    first: Triangle = getattr(inputs, model)
    for name in others:
        if (other := getattr(inputs, name)) and (other.origins, other.ages) != (first.origins, first.ages):
            raise InputError(f"{name}: it must have the same origins and ages as {model}.")
        if other:
            refuse_where(
                name,
                "",
                (other.observed != first.observed).any(axis=1),
                f"it must have figures at the same ages as {model}",
            )
    for name in each_origin:
        if len(getattr(inputs, name)) not in (0, len(first.origins)):
            raise InputError(f"{name}: give one for each of the {len(first.origins)} origins.")
