"""An estimate stands for its value, except in ``==`` and in its truth."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ruin_utils.core._estimate import deterministic

ONE, MANY, ZERO = (
    deterministic(x, 0.1, method="m", probability=False) for x in (861.42, [1, 4], 0)
)


def test_it_is_ordered_by_its_value():
    assert 500 < ONE <= 861.42 and not ONE > 900
    assert (MANY > 2).tolist() == (np.array([2, 2]) < MANY).tolist() == [False, True]
    assert max(ZERO, ONE) is ONE and sorted([ONE, ZERO])[0] is ZERO


def test_arithmetic_gives_plain_numbers():
    assert (1722.84 / ONE, ONE / ONE, 1 - ZERO, ONE * 0) == (2, 1, 1, 0)
    assert (np.array([2, 2]) / MANY).tolist() == [2, 0.5]
    assert (round(ONE), round(ONE, 1), round(MANY).tolist()) == (861, 861.4, [1, 4])


def test_it_converts_to_an_array_and_plots():
    assert np.log2(MANY).tolist() == [0, 2]
    assert np.array([ONE, ZERO]).tolist() == [861.42, 0]
    axes = Figure().subplots()
    (line,) = axes.plot([0, 1], MANY)
    assert line.get_xydata().tolist() == [[0, 1], [1, 4]]
    assert axes.scatter([0, 1], MANY).get_offsets().tolist() == [[0, 1], [1, 4]]


@pytest.mark.parametrize("number", [861.42, np.float64(861.42), np.array([861.42])])
def test_it_equals_no_number(number):
    assert (number == ONE, ONE.__eq__(number) is True) == (False, False)
    assert number != ONE


def test_it_is_always_true():
    assert bool(ZERO) is bool(MANY) is True


def test_it_is_a_column_or_a_cell_of_a_data_frame():
    frame = pd.DataFrame({"curve": MANY, "one": ONE}).astype(float)
    assert frame.to_dict("list") == {"curve": [1, 4], "one": [861.42, 861.42]}
    assert int(ONE) == 861
