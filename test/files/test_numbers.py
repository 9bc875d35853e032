import math

import numpy as np
import pytest

from tdcr_kinetostatics.files.numbers import as_number


@pytest.mark.parametrize(
    ("value", "number"),
    [(2, 2.0), ("2e9", 2e9), (" 010 ", 10.0), ("\u22129.81", -9.81), (np.float32(0.5), 0.5)],
)
def test_numbers_in_any_form_become_floats(value, number):
    found = as_number(value, "length")
    assert (found, type(found)) == (number, float)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (True, "found True"),
        (None, "found nothing"),
        ([1], r"found \[1\]"),
        (math.nan, "finite"),
        ("1e999", "finite"),
        (10**400, "finite"),
        ("nan", "found 'nan'"),
        ("0,4", "decimal point"),
        ("400 mm", "SI units"),
    ],
)
def test_what_is_no_finite_number_is_refused_by_name(value, cause):
    with pytest.raises(ValueError, match=f"^length: .*{cause}"):
        as_number(value, "length")
