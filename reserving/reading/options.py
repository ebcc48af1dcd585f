from dataclasses import dataclass
from datetime import date
from typing import Literal

from reserving.measures import Measure

DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class ReadingOptions:
    """What a file may leave unsaid. None leaves it to the file; `as_of` ignores whatever came later."""

    as_of: date | None = None
    measure: Measure | None = None
    incremental: bool | None = None
    day_first: bool | None = None
    lag_months: int | None = None
    year_end: int | None = None
    decimal: DecimalMark | None = None
