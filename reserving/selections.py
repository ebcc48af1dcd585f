"""An actuary's judgments about one segment, as validated, immutable values that store as JSON.

Whatever is left unset follows the starting rules in `reserving.analysis`.
"""

from enum import StrEnum
from functools import cached_property
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from reserving.measures import Measure
from reserving.segment import Base

LARGEST_AMOUNT = 1e18

Factor = Annotated[float, Field(gt=0, le=1e6)]
Amount = Annotated[float, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
NotNegative = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
AverageKind = Literal["volume", "simple", "regression", "geometric"]
Curve = Literal["exponential", "inverse_power", "weibull", "generalised_bondy"]
TailKind = Literal["none", "typed", "bondy", "reported_to_paid", Curve]

AVERAGE_NAMES: dict[AverageKind, str] = {
    "volume": "Volume-weighted",
    "simple": "Simple",
    "regression": "Regression",
    "geometric": "Geometric",
}
TAIL_NAMES: dict[TailKind, str] = {
    "none": "No tail",
    "typed": "Typed",
    "exponential": "Exponential",
    "inverse_power": "Inverse power",
    "weibull": "Weibull",
    "generalised_bondy": "Generalised Bondy",
    "bondy": "Bondy",
    "reported_to_paid": "Reported to paid",
}


class Method(StrEnum):
    PAID_DEVELOPMENT = "paid_development"
    REPORTED_DEVELOPMENT = "reported_development"
    EXPECTED_LOSS = "expected_loss"
    PAID_BORNHUETTER_FERGUSON = "paid_bornhuetter_ferguson"
    REPORTED_BORNHUETTER_FERGUSON = "reported_bornhuetter_ferguson"
    PAID_BENKTANDER = "paid_benktander"
    REPORTED_BENKTANDER = "reported_benktander"
    PAID_CAPE_COD = "paid_cape_cod"
    REPORTED_CAPE_COD = "reported_cape_cod"

    @cached_property
    def measure(self) -> Measure | None:
        return None if self is Method.EXPECTED_LOSS else Measure(self.value.partition("_")[0])

    @cached_property
    def family(self) -> str:
        name = self.value.removeprefix(f"{self.measure}_")
        return _FAMILY_NAMES[name]

    @cached_property
    def label(self) -> str:
        family = self.family.replace("Development", "development")
        return f"{self.measure.label} {family}" if self.measure else family


_FAMILY_NAMES = {
    "development": "Development",
    "expected_loss": "Expected loss",
    "bornhuetter_ferguson": "Bornhuetter-Ferguson",
    "benktander": "Benktander",
    "cape_cod": "Cape Cod",
}


class Judgment(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Average(Judgment):
    kind: AverageKind = "volume"
    latest: Annotated[int, Field(ge=1, le=1000)] | None = None
    without_high_low: bool = False

    @property
    def label(self) -> str:
        window = f"latest {self.latest}" if self.latest else "all"
        return f"{AVERAGE_NAMES[self.kind]}, {window}" + (", without high and low" if self.without_high_low else "")


class TailSelection(Judgment):
    kind: TailKind = "none"
    typed: Factor = 1.0
    dropped_ages: tuple[int, ...] = ()
    steps: Annotated[int, Field(ge=1, le=1200)] = 100


class DevelopmentSelection(Judgment):
    """An age stands for the step that starts there, and a diagonal for the ratios that end on it."""

    average: Average = Average()
    by_age: dict[int, Average | Factor] = {}
    added_averages: tuple[Average, ...] = ()
    excluded_ratios: tuple[tuple[str, int], ...] = ()
    excluded_diagonals: tuple[Annotated[str, Field(pattern=r"^\d{4}-\d{2}$")], ...] = ()
    tail: TailSelection = TailSelection()

    def choice_at(self, age: int) -> Average | float:
        return self.by_age.get(age, self.average)


class CapeCodSelection(Judgment):
    trend: Annotated[float, Field(ge=-0.5, le=1)] = 0.0
    decay: Annotated[float, Field(ge=0, le=1)] = 1.0


class Override(Judgment):
    amount: Amount
    reason: Reason


class Selections(Judgment):
    """`approach` says where the segment's estimate comes from: these methods, the company, or `typed_unpaid`.

    `expected` holds typed loss ratios under "premium" and loss costs under "exposure", kept apart so that
    one is never read as the other.
    """

    format: Literal[1] = 1
    approach: Literal["methods", "company", "typed"] = "methods"
    typed_unpaid: Override | None = None
    development: dict[Measure, DevelopmentSelection] = {}
    expected: dict[Base, dict[str, NotNegative]] = {}
    cape_cod: CapeCodSelection = CapeCodSelection()
    weights: dict[str, dict[Method, NotNegative]] = {}
    overrides: dict[str, Override] = {}

    def development_of(self, measure: Measure) -> DevelopmentSelection:
        return self.development.get(measure, _STARTING_DEVELOPMENT)


_STARTING_DEVELOPMENT = DevelopmentSelection()
