import pytest

from ledd.chips.bits import Bits


def test_a_value_that_would_spill_into_the_next_field_is_refused():
    with pytest.raises(ValueError, match="4 does not fit LEVEL"):
        Bits("LEVEL", 0, 2, 1).encode(4)


def test_a_dump_names_units_and_reserved_codes():
    field = Bits("RATE", 0, 1, 0, ("input", 200, None), "Hz")
    assert [field.describe(code) for code in range(4)] == ["input", "200 Hz", "reserved", "reserved"]
