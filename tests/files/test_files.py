from fractions import Fraction

import pytest

from symseir.expressions.numbers import float_below
from symseir.files.tables import csv_line
from symseir.files.writer import replacing


def test_an_interrupt_leaves_the_old_file_and_no_draft(write, tmp_path):
    path = write("result.csv", "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("value", [Fraction(10, 3), Fraction(1, 10), Fraction(2, 5), Fraction(20)])
def test_a_bound_is_rounded_down(value):
    assert value * (1 - Fraction(1, 2**51)) < Fraction(float_below(value)) <= value


def test_text_cannot_become_a_spreadsheet_formula():
    assert csv_line(["=1+1", "-1.5", -2.0, "@x"]) == "'=1+1,-1.5,-2.0,'@x\n"
