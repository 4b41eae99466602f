import pytest

from ledd.chips.bits import Bits, fields_of
from ledd.chips.mpq3364 import registers


def test_a_value_that_would_spill_into_the_next_field_is_refused():
    with pytest.raises(ValueError, match="4 does not fit LEVEL"):
        Bits("LEVEL", 0, 2, 1).encode(4)


def test_a_dump_names_units_and_reserved_codes():
    field = Bits("RATE", 0, 1, 0, ("input", 200, None), "Hz")
    assert [field.describe(code) for code in range(4)] == ["input", "200 Hz", "reserved", "reserved"]


def test_the_fields_of_a_register_map_leave_out_its_other_names():
    assert [field.name for field in fields_of(registers) if field.register == 3] == ["ID"]
