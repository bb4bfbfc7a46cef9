import numpy as np
import pytest

from seatime.dsp._robust import least_squares, robust_least_squares


def line(count=60, seed=1):
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 3e7, count)
    sigma = rng.uniform(0.5, 2, count)
    return np.c_[x**0, x], 3 + 4e-7 * x + sigma * rng.normal(size=count), sigma


def test_the_plain_fit_is_numpys():
    design, data, sigma = line()
    expected, covariance = np.polyfit(design[:, 1], data, 1, w=1 / sigma, cov="unscaled")
    fit = least_squares(design, data, sigma)
    assert fit.parameters[::-1] == pytest.approx(expected)
    assert fit.covariance[::-1, ::-1] == pytest.approx(covariance)
    assert fit.freedom == 58


def test_a_quarter_of_wild_data_is_set_aside():
    design, data, sigma = line()
    wild = np.arange(60) % 4 == 1
    fit = robust_least_squares(design, data + 50 * wild, sigma)
    assert (fit.inliers == ~wild).all()
    clean = least_squares(design[~wild], data[~wild], sigma[~wild])
    assert fit.parameters == pytest.approx(clean.parameters)


def test_parameters_that_the_data_do_not_fix_are_marked():
    design = np.array([[1.0, 0, 0], [1, 0, 0], [0, 1, -1]])
    assert least_squares(design, np.ones(3)).determined.tolist() == [True, False, False]
