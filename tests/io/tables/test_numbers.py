import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfgm.io.tables.numbers import AmbiguousNumberError, decimal_marks, looks_numeric, parse_number


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_is_read_back_with_either_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_grouped_thousands_need_no_hint_when_they_have_decimals(cents, marks):
    cell = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(cell, None) == cents / 100
    assert decimal_marks([cell]) == {marks[1]}


@given(st.text("0123456789.,-+e _'", max_size=8))
def test_a_cell_is_parsed_exactly_when_it_looks_numeric(cell):
    assert (parse_number(cell, ".") is not None) == looks_numeric(cell)


def test_one_group_of_three_digits_is_ambiguous():
    with pytest.raises(AmbiguousNumberError):
        parse_number("1,234", None)
    assert (parse_number("1,234", "."), parse_number("1,234", ",")) == (1234, 1.234)


@pytest.mark.parametrize("cell", ["35-40", "1_000", "1.2.3", "12,34,56", "<5", "inf"])
def test_near_numbers_are_not_numbers(cell):
    assert parse_number(cell, ".") is None
