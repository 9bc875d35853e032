"""Where the rod is cut into polynomial pieces."""

import heapq
import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.model.basis import Basis, gauss_rule, lobatto_basis
from tdcr_kinetostatics.model.kernels.layout import ANGLE, STRAIN
from tdcr_kinetostatics.model.robot import Robot

MAX_PIECES = 256
_SHORTEST = 1e-7  # of the length
_SMOOTH_DEGREE = 12
_MISFIT_LIMIT = 1e-8  # mean square relative misfit of a profile, times the share of the length


@dataclass(frozen=True, eq=False)
class Mesh:
    breaks: Floats
    basis: Basis

    @cached_property
    def order(self) -> int:
        return len(self.basis.nodes)

    @cached_property
    def pieces(self) -> int:
        return len(self.breaks) - 1

    @cached_property
    def size(self) -> int:
        """The numbers in one state."""
        return 2 * self.pieces * self.order

    def halved(self, which: np.ndarray) -> "Mesh":
        middles = (self.breaks[:-1] + self.breaks[1:])[which] / 2
        return Mesh(np.union1d(self.breaks, middles), self.basis)

    def transfer(self, state: Floats, finer: "Mesh") -> Floats:
        """The same backbone, as a state (pieces, 2, order) of a mesh with more breaks."""
        angle, strain = state[:, ANGLE], state[:, STRAIN]
        tangent = (1 + strain) * np.exp(1j * angle)
        result = np.empty((finer.pieces, 2, self.order))
        for piece, (start, end) in enumerate(pairwise(finer.breaks)):
            parent = np.searchsorted(self.breaks, start, side="right") - 1
            low, high = self.breaks[parent : parent + 2]
            s = start + (end - start) * (self.basis.nodes + 1) / 2
            values = self.basis.at(self.basis.value, 2 * (s - low) / (high - low) - 1)
            rough_angle = angle[parent] @ values
            relative = (tangent[parent] @ values) * np.exp(-1j * rough_angle)
            result[piece, ANGLE] = rough_angle + np.angle(relative)
            result[piece, STRAIN] = np.abs(relative) - 1
        return result


def tendon_mesh(robot: Robot, order: int) -> Mesh:
    """A break wherever a tendon ends, because curvature and stretch jump there."""
    breaks = [robot.length]
    for end in sorted((tendon.end for tendon in robot.tendons), reverse=True):
        if breaks[-1] - end > _SHORTEST * robot.length:
            breaks.append(end)
    return Mesh(np.array([0.0, *reversed(breaks)]), lobatto_basis(order))


def profile_mesh(robot: Robot, order: int) -> Mesh:
    """The tendon mesh, cut further until a polynomial can follow every profile on every piece."""
    breaks = tendon_mesh(robot, order).breaks.tolist()
    spans = [(-_misfit(robot, a, b), a, b) for a, b in pairwise(breaks)]
    heapq.heapify(spans)
    while -spans[0][0] > _MISFIT_LIMIT and len(spans) < MAX_PIECES // 2:
        _, start, end = heapq.heappop(spans)
        cut = _sharpest_point(robot, start, end)
        for a, b in ((start, cut), (cut, end)):
            heapq.heappush(spans, (-_misfit(robot, a, b), a, b))
    remaining = -sum(span[0] for span in spans)
    if remaining > MAX_PIECES * _MISFIT_LIMIT:
        warnings.warn(
            f"the robot's profiles are too rough for {len(spans)} polynomial pieces, so bending "
            f"may be off by about {100 * remaining:.2g} %; smooth the stiffness and offset tables",
            RuntimeWarning,
            stacklevel=4,
        )
    return Mesh(np.array([*sorted(span[1] for span in spans), robot.length]), lobatto_basis(order))


def quadrature(robot: Robot, start: float, end: float, points: int) -> tuple[Floats, Floats]:
    """Offline Gauss nodes and weights, with a rule of their own between each two kinks."""
    edges = np.union1d(np.linspace(start, end, 5), _kinks(robot, start, end))
    nodes, weights = gauss_rule(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _kinks(robot: Robot, start: float, end: float) -> Floats:
    profiles = [robot.bending_stiffness, robot.axial_stiffness, robot.load_x, robot.load_y]
    profiles += [tendon.offset for tendon in robot.tendons]
    kinks = np.unique([kink for profile in profiles for kink in profile.kinks])
    margin = _SHORTEST * robot.length
    return kinks[(kinks > start + margin) & (kinks < end - margin)]


def _shaping_profiles(robot: Robot, s: Floats, middle: float) -> Floats:
    """What the strains are proportional to, and the stiffnesses, each scaled to a maximum of 1."""
    bending, axial = robot.bending_stiffness(s), robot.axial_stiffness(s)
    levers = [tendon.offset(s) / bending for tendon in robot.tendons if tendon.end > middle]
    values = np.array([bending, 1 / bending, axial, 1 / axial, *levers])
    return values / np.maximum(np.abs(values).max(axis=1, keepdims=True), np.finfo(float).tiny)


def _misfit(robot: Robot, start: float, end: float) -> float:
    if end - start < 4 * _SHORTEST * robot.length:
        return 0.0
    s, weights = quadrature(robot, start, end, 2 * _SMOOTH_DEGREE)
    weights = weights / (end - start)
    values = _shaping_profiles(robot, s, (start + end) / 2)
    modes = legendre.legvander(2 * (s - start) / (end - start) - 1, _SMOOTH_DEGREE)
    modes *= np.sqrt(2 * np.arange(_SMOOTH_DEGREE + 1) + 1)
    remainder = values - (values * weights) @ modes @ modes.T
    relative = remainder**2 @ weights / np.maximum(values**2 @ weights, np.finfo(float).tiny)
    return float(relative.max() * (end - start) / robot.length)


def _sharpest_point(robot: Robot, start: float, end: float) -> float:
    """The kink where the profiles turn hardest, central ones first; without one, the middle."""
    kinks, middle = _kinks(robot, start, end), (start + end) / 2
    if not kinks.size:
        return middle
    around = kinks + _SHORTEST * robot.length * np.array([[-1], [0], [1]])
    values = _shaping_profiles(robot, around.ravel(), middle).reshape(-1, *around.shape)
    sharpness = np.abs(np.diff(values, n=2, axis=1)).max(axis=(0, 1))
    return float(kinks[np.argmax(sharpness * (kinks - start) * (end - kinks))])
