import numpy as np
import pytest

from tdcr_kinetostatics.vision.circles import fit_circles

SPOKES = np.exp(2j * np.pi * np.arange(24) / 24)


def fit(points, valid, tolerance):
    return [column[0] for column in fit_circles(points[None], valid[None], np.array([tolerance]))]


@pytest.mark.parametrize("seen", [24, 14])
def test_a_noisy_arc_gets_its_linear_least_squares_circle(seen):
    points = 0.2 - 0.1j + np.random.default_rng(0).normal(0.9, 0.01, 24) * SPOKES
    arc = points[:seen]
    terms = np.column_stack([2 * arc.real, 2 * arc.imag, np.ones(seen)])
    x, y, constant = np.linalg.lstsq(terms, np.abs(arc) ** 2, rcond=None)[0]
    expected = [x + 1j * y, np.sqrt(constant + x * x + y * y), seen / 24]
    assert fit(points, np.arange(24) < seen, 0.1) == pytest.approx(expected, abs=1e-8)


def test_points_off_the_circle_do_not_move_it():
    points = 0.3j + np.where(np.arange(24) < 6, 1.6, 1.0) * SPOKES
    assert fit(points, np.ones(24, bool), 0.05) == pytest.approx([0.3j, 1.0, 0.75], abs=1e-8)


def test_no_points_give_no_outline_and_no_nan():
    centre, radius, share = fit(SPOKES, np.zeros(24, bool), 0.05)
    assert np.isfinite([centre, radius]).all()
    assert share == 0
