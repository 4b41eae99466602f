"""The tables of a board file, as pydantic models. Those of a chip compile to what its driver takes."""
