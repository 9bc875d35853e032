"""Which spot is which marker, from the geometry of a chain that starts at the base.

Nothing here knows the tendons or the predicted shape. All it assumes is that the rod leaves the
origin along x and changes its curvature and stretch gradually. Every plausible numbering is
followed from the base to the tip, each with Kalman filters of angle, curvature and stretch along
the rod. Points are complex numbers in units of the robot's length.
Costs are negative log odds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.vision.circles import Complexes

UNSEEN = -1

_BASE_VARIANCE = np.diag([0.05**2, 5.0**2])  # of angle and curvature
_CURVATURE_DRIFT = 4.0**2  # the variance that curvature gains over the whole length
_PLACEMENT_ERROR = 0.004  # of a marker on the rod
_SPACING_ERROR = 0.02  # of each gap, and again of all together
_TAIL = 6.0  # Student's degrees of freedom: curvature does jump where a tendon ends
_SEEN_ODDS = 10.0  # that a marker is in sight; more if the rig relies on fewer than four
_BEAM_COST, _BEAM_WIDTH = 24.0, 64


@dataclass(frozen=True)
class Chain:
    """Markers' arc lengths and offsets (along + i across), and the rod's largest axial strain."""

    markers: Floats
    offsets: Complexes
    compression: float = 0.0


@dataclass(frozen=True)
class Numberings:
    """Rival readings of one frame, best first: the spot of each marker or UNSEEN, and the cost."""

    spots: NDArray[np.intp]
    costs: Floats

    def certainty(self) -> Floats:
        """For each marker, by how much the best reading beats all that differ on it."""
        rivals = np.where(self.spots != self.spots[0], self.costs[:, None], np.inf)
        return rivals.min(axis=0) - self.costs[0]

    def cost_of_using(self, count: int) -> Floats:
        """For each of `count` spots, how much worse than the best is a reading that uses it."""
        uses = (self.spots[:, :, None] == np.arange(count)).any(axis=1)
        return np.where(uses, self.costs[:, None], np.inf).min(axis=0) - self.costs[0]


@dataclass(frozen=True)
class _Anchors:
    """The last marker that each reading has seen (at first the base), and the rod's state there."""

    point: Complexes
    arc_length: Floats
    offset: Complexes
    mean: Floats  # (readings, 2): angle and curvature
    covariance: Floats  # (readings, 2, 2)
    stretch: Floats  # (readings, 2): its mean and variance


# Over a gap g, the mean angle, the end angle and the end curvature are linear in the state, with
# coefficients A * g ** powers; a curvature that drifts adds the covariance Q * g ** powers.
_A = np.array([[1, 1 / 2], [1, 1], [0, 1]])
_A_POWERS = np.array([[0, 1], [0, 1], [0, 0]])
_Q = _CURVATURE_DRIFT / np.array([[20, 8, 6], [8, 3, 2], [6, 2, 1]])
_Q_POWERS = np.array([[3, 3, 2], [3, 3, 2], [2, 2, 1]])


def number_spots(
    spots: Complexes, chain: Chain, extra_costs: Floats, known_clutter: int = 0
) -> Numberings:
    """`extra_costs` (markers, spots) is whatever else is known against each pairing.

    The more spots there are beyond the markers and the `known_clutter`, the less a fit proves.
    """
    count = len(chain.markers)
    clutter_density = (1 + max(len(spots) - count - known_clutter, 0)) / 2
    pairing_costs = extra_costs + np.log(clutter_density / (_SEEN_ODDS * max(1, 4 / count) ** 2))
    origin = np.zeros(1, dtype=complex)
    stretch = np.array([[1 - chain.compression / 3, _SPACING_ERROR**2 + chain.compression**2 / 4]])
    anchors = _Anchors(origin, np.zeros(1), origin, np.zeros((1, 2)), _BASE_VARIANCE[None], stretch)
    chosen, costs = np.empty((1, 0), dtype=np.intp), np.zeros(1)
    free = np.ones((1, len(spots) + 1), dtype=bool)
    for arc_length, offset, extra in zip(chain.markers, chain.offsets, pairing_costs, strict=True):
        link_costs, means, covariances, stretches = _link(
            anchors, spots, arc_length, offset, chain.compression
        )
        options = np.zeros(free.shape)  # the last column leaves the marker unseen, at no cost
        options[:, :-1] = link_costs + extra
        totals = np.where(free, costs[:, None] + options, np.inf).ravel()
        kept = np.argsort(totals)[:_BEAM_WIDTH]
        kept = kept[totals[kept] < totals[kept[0]] + _BEAM_COST]
        parent, spot = np.divmod(kept, len(spots) + 1)
        seen = spot < len(spots)
        spot = np.where(seen, spot, UNSEEN)
        costs, chosen, free = totals[kept], np.column_stack([chosen[parent], spot]), free[parent]
        free[np.arange(len(kept)), spot] = ~seen
        anchors = _Anchors(
            np.where(seen, spots[spot], anchors.point[parent]),
            np.where(seen, arc_length, anchors.arc_length[parent]),
            np.where(seen, offset, anchors.offset[parent]),
            np.where(seen[:, None], means[parent, spot], anchors.mean[parent]),
            np.where(seen[:, None, None], covariances[parent], anchors.covariance[parent]),
            np.where(seen[:, None], stretches[parent, spot], anchors.stretch[parent]),
        )
    return Numberings(chosen, costs)


def _link(
    anchors: _Anchors, spots: Complexes, arc_length: float, offset: complex, compression: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The cost (readings, spots) of each spot as the next marker, and the state it leads to."""
    gap = (arc_length - anchors.arc_length)[:, None]
    advance = _A * gap[..., None] ** _A_POWERS
    mean = (advance @ anchors.mean[..., None])[..., 0]
    covariance = advance @ anchors.covariance @ advance.transpose(0, 2, 1)
    covariance += _Q * gap[..., None] ** _Q_POWERS
    stretch = anchors.stretch[:, :1]
    stretch_variance = anchors.stretch[:, 1:] + compression**2 / 2 * gap

    def chord_of_arc(half_turn: Floats) -> Complexes:
        """From marker to marker, seen along the mean tangent."""
        turn = np.exp(1j * half_turn)
        along = stretch * gap * turn.imag / half_turn
        return along + offset * turn - anchors.offset[:, None] * turn.conj()

    # A chord points along the rod's mean angle, which corrects the state.
    chords = spots - anchors.point[:, None]
    expected = chord_of_arc(mean[:, 1:2] - mean[:, :1] + 1e-12)
    surprise = np.angle(chords * (expected * np.exp(1j * mean[:, :1])).conj())
    span = np.maximum(np.abs(expected), 0.5 * gap) + _PLACEMENT_ERROR
    angle_variance = covariance[:, :1, 0] + (_PLACEMENT_ERROR / span) ** 2
    gain = covariance[:, 0] / angle_variance
    means = mean[:, None] + surprise[..., None] * gain[:, None]
    covariance -= gain[:, :, None] * covariance[:, None, 0]

    # Its length is then known, but for the doubt that remains about the bend.
    half_turn = means[..., 1] - means[..., 0] + 1e-12
    turn_variance = covariance[:, 1:2, 1] - 2 * covariance[:, :1, 1] + covariance[:, :1, 0]
    lever = gap * np.abs(half_turn) / 3 + abs(offset) + np.abs(anchors.offset[:, None])
    length_variance = _PLACEMENT_ERROR**2 + gap**2 * (_SPACING_ERROR**2 + stretch_variance)
    length_variance = length_variance + lever**2 * turn_variance
    excess = np.abs(chords) - np.abs(chord_of_arc(half_turn))
    stretch_gain = gap * stretch_variance / length_variance
    stretches = np.stack(
        [stretch + stretch_gain * excess, stretch_variance * (1 - stretch_gain * gap)], axis=2
    )

    area = 2 * np.pi * span * np.sqrt(angle_variance * length_variance)
    bend_cost = (_TAIL + 1) / 2 * np.log1p(surprise**2 / (_TAIL * angle_variance))
    costs = np.log(area) + bend_cost + excess**2 / (2 * length_variance)
    return costs, means[..., 1:], covariance[:, 1:, 1:], stretches
