import numba
import numpy as np

from nodgym.dynamics.elementary import exp_of_negative, tanh

SIZES = np.concatenate([[0], np.geomspace(1e-300, 700, 200_000), np.linspace(0, 40, 200_000)])


@numba.njit
def both(values):
    out = np.empty((2, len(values)))
    for index in range(len(values)):
        out[0, index], out[1, index] = exp_of_negative(-abs(values[index])), tanh(values[index])
    return out


def test_exp_and_tanh_are_good_to_the_last_digits():
    values = np.concatenate([SIZES, -SIZES])
    exact = values.astype(np.longdouble)
    expected = np.array([np.exp(-abs(exact)), np.tanh(exact)], dtype=float)
    np.testing.assert_allclose(both(values), expected, rtol=1e-15, atol=0)


def test_they_saturate_without_overflow():
    assert both(np.array([1e300, -np.inf])).tolist() == [[0, 0], [1, -1]]
