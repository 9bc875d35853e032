"""Circles through edge points, of which some may belong to something else."""

import numpy as np
from numpy.typing import NDArray

from tdcr_kinetostatics._arrays import Floats

Complexes = NDArray[np.complex128]
Flags = NDArray[np.bool_]


def fit_circles(
    edges: Complexes, valid: Flags, tolerance: Floats
) -> tuple[Complexes, Floats, Floats]:
    """Centre, radius and the share of points on it, for each row of points in angular order.

    A marker that is partly covered, or touches something of its colour, keeps its true centre:
    only the largest set of points that agree on one circle within `tolerance` counts.
    """
    agree = _largest_consensus(edges, valid, tolerance)
    for _ in range(2):
        centres, radii = _least_squares(edges, agree)
        misses = np.abs(np.abs(edges - centres[:, None]) - radii[:, None])
        agree = valid & (misses < tolerance[:, None])
    return centres, radii, agree.mean(axis=1)


def _largest_consensus(edges: Complexes, valid: Flags, tolerance: Floats) -> Flags:
    """Try the circle through each triple of points that spans a third of a turn."""
    count = edges.shape[1]
    starts = np.arange(0, count, 2)
    first = edges[:, starts]
    second = edges[:, (starts + count // 6) % count] - first
    third = edges[:, (starts + count // 3) % count] - first
    twice_area = (second.conj() * third).imag
    towards_centre = (np.abs(second) ** 2 * third - np.abs(third) ** 2 * second) / (
        2j * np.maximum(twice_area, 1e-9)
    )
    distances = np.abs(edges[:, None, :] - (first + towards_centre)[..., None])
    misses = np.abs(distances - np.abs(towards_centre)[..., None]) / tolerance[:, None, None]
    # Capped squares prefer a close fit to part of the outline over a loose fit to more of it.
    penalties = np.where(valid[:, None, :], np.minimum(misses, 1) ** 2, 1)
    return penalties[np.arange(len(edges)), penalties.sum(axis=2).argmin(axis=1)] < 1


def _least_squares(edges: Complexes, chosen: Flags) -> tuple[Complexes, Floats]:
    """Solve |p|² = 2 p·c + r² − |c|², which is linear in c and in the constant."""
    terms = np.stack([2 * edges.real, 2 * edges.imag, np.ones(edges.shape)], axis=1)
    weighted = terms * chosen[:, None, :]
    normal = weighted @ terms.transpose(0, 2, 1) + 1e-9 * np.eye(3)
    x, y, constant = np.linalg.solve(normal, weighted @ (np.abs(edges) ** 2)[..., None])[..., 0].T
    return x + 1j * y, np.sqrt(np.maximum(constant + x * x + y * y, 0))
