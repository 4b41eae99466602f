"""The table that says how a light's pixels are wired."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from ledd.settings.schema import Integer, OneOf, Table


class Layout(Table):
    columns: Integer = Field(ge=1, le=10_000, description="The pixels in a row.")
    rows: Integer = Field(ge=1, le=10_000, description="The pixels in a column.")
    first: Annotated[str, OneOf("top_left", "top_right", "bottom_left", "bottom_right")] = Field(
        "top_left", description="The corner of the first channel, as the viewer sees it."
    )
    along: Annotated[str, OneOf("rows", "columns")] = Field("rows", description="The way that the wiring runs.")
    serpentine: bool = Field(False, description="Every second row or column runs backwards.")

    def places(self) -> Sequence[int]:
        """For each pixel in the order of the wiring, its place in reading order, from 0."""
        length = self.columns if self.along == "rows" else self.rows
        places = []
        for pixel in range(self.columns * self.rows):
            line, step = divmod(pixel, length)
            step = length - 1 - step if self.serpentine and line % 2 else step
            row, column = (line, step) if self.along == "rows" else (step, line)
            row = self.rows - 1 - row if self.first.startswith("bottom") else row
            column = self.columns - 1 - column if self.first.endswith("right") else column
            places.append(row * self.columns + column)
        return places
