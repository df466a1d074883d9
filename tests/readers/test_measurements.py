import numpy as np
import pandas as pd
import pytest

from heterosis.errors import InputError
from heterosis.readers import read_measurements

RIGHT = [[-1.5, np.nan, np.nan], [2.125, 0, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    "content",
    [
        "group,r1,r2,r3\na,-1.5,,NA\nb,2.125,0,3\nc,4,5,6\n",
        "group;1;2;3;mean\na;-1,5;;;-1,5\nb;2,125;0;3;1,7\nc;4;5;6;5\n",
        "a -1.5\nb 2.125 0 3\nc 4 5 6\n",
    ],
)
def test_groups_may_differ_in_size(content, write):
    data = read_measurements(write(content))
    assert data.groups == ("a", "b", "c")
    np.testing.assert_array_equal(data.values, RIGHT)


def test_data_frame_keeps_every_digit():
    values = np.random.default_rng(1).normal(size=(4, 3))
    np.testing.assert_array_equal(read_measurements(pd.DataFrame(values)).values, values)


@pytest.mark.parametrize("cell", ["inf", "1e999", "<0.1", ""])
def test_what_is_no_measurement_is_refused(cell, write):
    with pytest.raises(InputError, match="line 3: group 'b'"):
        read_measurements(write(f"group,r1,r2\na,1,2\nb,{cell},\nc,1,2\n"))
