"""Circles through edge points, of which some may belong to something else."""

import math

import numpy as np

from tdcr_kinetostatics._arrays import Complexes, Flags, Floats
from tdcr_kinetostatics._jit import entry, kernel


def fit_circles(
    edges: Complexes, valid: Flags, tolerance: Floats
) -> tuple[Complexes, Floats, Floats]:
    """Centre, radius and the share of points on it, for each row of points in angular order.

    A marker that is partly covered, or touches something of its colour, keeps its true centre:
    only the largest set of points that agree on one circle within `tolerance` counts.
    """
    centres, radii = np.empty(len(edges), dtype=complex), np.empty(len(edges))
    agree = np.empty_like(valid)
    _fit_rows(edges, valid, tolerance, centres, radii, agree)
    return centres, radii, agree.mean(axis=1)


@kernel
def _squared(z: complex) -> float:
    return z.real**2 + z.imag**2


@kernel
def _miss(point: complex, centre: complex, radius: float) -> float:
    return abs(math.sqrt(_squared(point - centre)) - radius)


@kernel
def _largest_consensus(points: Complexes, valid: Flags, tolerance: float) -> tuple[complex, float]:
    """Try the circle through each triple of points that spans a third of a turn."""
    count = len(points)
    best, least_penalty = (0j, 0.0), math.inf
    for start in range(0, count, 2):
        first = points[start]
        second = points[(start + count // 6) % count] - first
        third = points[(start + count // 3) % count] - first
        twice_area = max((second.conjugate() * third).imag, 1e-9)
        inward = (_squared(second) * third - _squared(third) * second) * (-0.5j / twice_area)
        centre, radius = first + inward, abs(inward)
        # Capped squares prefer a close fit to part of the outline over a loose fit to more of it.
        penalty = 0.0
        for i in range(count):
            penalty += min(_miss(points[i], centre, radius) / tolerance, 1) ** 2 if valid[i] else 1
        if penalty < least_penalty:
            best, least_penalty = (centre, radius), penalty
    return best


@kernel
def _least_squares(points: Complexes, chosen: Flags) -> tuple[complex, float]:
    """Solve |p|² = 2 p·c + r² − |c|², which is linear in c, about the points' mean."""
    count, mean = 1e-9, 0j
    for i in range(len(points)):
        if chosen[i]:
            count, mean = count + 1, mean + points[i]
    mean /= count
    spread, elongation, skew = 1e-9, 0j, 0j
    for i in range(len(points)):
        if chosen[i]:
            p = points[i] - mean
            spread += _squared(p)
            elongation += p * p
            skew += _squared(p) * p
    # The normal equations are spread·c + elongation·conj(c) = skew.
    determinant = max(spread**2 - _squared(elongation), 1e-18)
    shift = (spread * skew - elongation * skew.conjugate()) / determinant
    return mean + shift, math.sqrt(_squared(shift) + spread / count)


@entry
def _fit_rows(
    edges: Complexes,
    valid: Flags,
    tolerance: Floats,
    centres: Complexes,
    radii: Floats,
    agree: Flags,
) -> None:
    for row in range(len(edges)):
        centre, radius = _largest_consensus(edges[row], valid[row], tolerance[row])
        for refit in range(3):
            if refit:
                centre, radius = _least_squares(edges[row], agree[row])
            for i in range(edges.shape[1]):
                on_circle = _miss(edges[row, i], centre, radius) < tolerance[row]
                agree[row, i] = valid[row, i] and on_circle
        centres[row], radii[row] = centre, radius
