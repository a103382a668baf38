"""The parameters of the paper's annealing. Its Table 8 sets most of them by `max_frequency`."""

from typing import Any

from pydantic import Field

from lotsched.problems.fields import Amount, Count, Record

TUNED = ("cooling", "total", "accept", "percent", "count")
TABLE_8 = {2: (0.85, 20, 8, 25, 3), 3: (0.9, 20, 10, 20, 5), 4: (0.9, 70, 20, 10, 15)}


class AnnealingParameters(Record):
    max_frequency: Count = Field(4, le=100, description="most lots of a product: the paper's y - 1")
    first_temperature: Amount = Field(0.05, gt=0, description="for the relative change in cost")
    last_temperature: Amount = Field(0.001, gt=0, description="likewise")
    cooling: Amount | None = Field(
        None, gt=0, lt=1, description="factor between temperatures (none: the paper's)"
    )
    total: Count | None = Field(None, description="most moves at a temperature (none: likewise)")
    accept: Count | None = Field(None, description="most accepted at one (none: likewise)")
    percent: Amount | None = Field(
        None, le=100, description="a temperature that accepts less is cold (none: likewise)"
    )
    count: Count | None = Field(None, description="stop after so many cold ones (none: likewise)")

    def tuned(self) -> list[Any]:
        """The values of `TUNED`."""
        usual = TABLE_8[min(max(self.max_frequency, 2), 4)]
        given = (getattr(self, name) for name in TUNED)
        return [paper if own is None else own for own, paper in zip(given, usual, strict=True)]
