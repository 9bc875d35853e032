"""The GVS discretisation: curvature and stretch as Legendre series on pieces of the rod.

A piece of order n has 2n + 3 dimensionless coordinates:

    angle at its start | modes 0..n of stretch - 1 | modes 1..n of curvature | angle at its end

The two angles stand for the mean curvature. Neighbouring pieces share an angle and nothing else,
so the Jacobian is a chain of blocks and the cost is linear in the number of pieces.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.model.robot import Robot

DEFAULT_ORDER = 14

# In units of the length. A shorter piece would only spoil the conditioning.
_SHORTEST_PIECE = 1e-7
# A piece is halved while the default order misses this share of a profile on it, or while it is
# longer than this many of the bending boundary layers that the load can raise.
_UNRESOLVED = 1e-6
_BOUNDARY_LAYERS = 6.0
_MOST_ADDED_BREAKS = 200
# Relative to the rod's own compliance: lets redundant rigid tendons share their load.
_SHARING_COMPLIANCE = 1e-11


class Rod(NamedTuple):
    """All that the kernels know of a robot."""

    angle_modes: Floats  # (coordinates of a piece, nodes)
    strain_modes: Floats  # (coordinates of a piece, nodes), for stretch - 1
    stiffness: Floats  # (pieces, coordinates of a piece, coordinates of a piece)
    carried_load: Floats  # (pieces, 2, nodes): the load beyond each node, times the node's weight
    take_up: Floats  # (tendons, coordinates)
    compliance: Floats  # (tendons,)
    sharing_compliance: Floats  # (tendons,)
    zero_offsets: Floats  # (tendons,)
    length: float


class Modes(NamedTuple):
    """What each coordinate of a piece adds to the fields: (coordinates of a piece, positions)."""

    angle: Floats
    turning: Floats  # curvature times the piece's length
    strain: Floats  # stretch - 1


def modes_at(u: Floats, order: int) -> Modes:
    """The modes at positions u, which run from -1 to 1 along a piece."""
    polynomials = legendre.legvander(u, order + 1).T
    integrals = (polynomials[2:] - polynomials[:-2]) / (4 * np.arange(1, order + 1)[:, None] + 2)
    angle, turning, strain = np.zeros((3, 2 * order + 3, len(u)))
    angle[0], angle[order + 2 : -1], angle[-1] = (1 - u) / 2, integrals, (1 + u) / 2
    turning[0], turning[order + 2 : -1], turning[-1] = -1, polynomials[1:-1], 1
    strain[1 : order + 2] = polynomials[:-1]
    return Modes(angle, turning, strain)


def find_breaks(robot: Robot) -> Floats:
    """The ends of the pieces: wherever the strains jump, kink or vary too fast for one series."""
    profiles = [robot.bending_stiffness, robot.axial_stiffness, robot.load_x, robot.load_y]
    profiles += [tendon.offset for tendon in robot.tendons]
    places = [tendon.end for tendon in robot.tendons]
    places += [kink for profile in profiles for kink in profile.kinks]
    shortest = _SHORTEST_PIECE * robot.length
    breaks = [0.0]
    for place in sorted(places):
        if breaks[-1] + shortest < place < robot.length - shortest:
            breaks.append(place)
    breaks.append(robot.length)
    most_breaks = len(breaks) + _MOST_ADDED_BREAKS
    while len(breaks) < most_breaks and (
        middles := _middles_of_hard_pieces(robot, np.array(breaks))
    ):
        breaks = sorted(breaks + middles)
    return np.array(breaks)


def discretise(robot: Robot, breaks: Floats, order: int) -> Rod:
    """Integrate once whatever does not depend on the shape."""
    u, weights = legendre.leggauss(order + 24)
    modes = modes_at(u, order)
    width = len(modes.angle)
    stiffness = np.empty((len(breaks) - 1, width, width))
    take_up = np.zeros((len(robot.tendons), len(stiffness) * (width - 1) + 1))
    rod_compliance = np.zeros(len(robot.tendons))
    for piece, (start, end) in enumerate(pairwise(breaks)):
        s, ds = start + (end - start) * (u + 1) / 2, (end - start) * weights / 2
        bending, axial = robot.bending_stiffness(s), robot.axial_stiffness(s)
        curvature, strain = modes.turning / (end - start), modes.strain
        stiffness[piece] = (curvature * bending * ds) @ curvature.T
        stiffness[piece] += (strain * axial * ds) @ strain.T
        first = piece * (width - 1)
        for i, tendon in enumerate(robot.tendons):
            if tendon.end > (start + end) / 2:
                offset = tendon.offset(s)
                take_up[i, first : first + width] += (offset * curvature - strain) @ ds
                rod_compliance[i] += (offset**2 / bending + 1 / axial) @ ds

    u, weights = legendre.leggauss(max(order + 5, 3 * order // 2 + 2))
    modes = modes_at(u, order)
    ds = np.diff(breaks)[:, None, None] * weights / 2
    return Rod(
        angle_modes=modes.angle,
        strain_modes=modes.strain,
        stiffness=stiffness,
        carried_load=np.ascontiguousarray(_load_beyond(robot, breaks, u) * ds),
        take_up=take_up,
        compliance=np.array([tendon.compliance for tendon in robot.tendons], dtype=float),
        sharing_compliance=_SHARING_COMPLIANCE * rod_compliance,
        zero_offsets=np.array([tendon.zero_offset for tendon in robot.tendons], dtype=float),
        length=float(robot.length),
    )


def _middles_of_hard_pieces(robot: Robot, breaks: Floats) -> list[float]:
    u, weights = legendre.leggauss(2 * DEFAULT_ORDER)
    s, lengths = _arc_lengths(breaks, u), np.diff(breaks)
    flexibility = 1 / robot.bending_stiffness(s)
    load = np.linalg.norm(_load_beyond(robot, breaks, u), axis=1)
    hard = lengths * np.sqrt(load * flexibility).max(axis=1) > _BOUNDARY_LAYERS
    fields = [flexibility, 1 / robot.axial_stiffness(s), robot.load_x(s), robot.load_y(s)]
    fields += [t.offset(np.minimum(s, t.end)) * flexibility for t in robot.tendons]
    to_high_modes = np.linalg.inv(legendre.legvander(u, len(u) - 1))[DEFAULT_ORDER + 1 :].T
    for field in fields:
        unresolved = np.abs(field @ to_high_modes).max(axis=1) * lengths
        hard |= unresolved > _UNRESOLVED * (np.abs(field) @ weights @ lengths / 2)
    return list((breaks[:-1] + breaks[1:])[hard] / 2)


def _arc_lengths(breaks: Floats, u: Floats) -> Floats:
    return breaks[:-1, None] * (1 - u) / 2 + breaks[1:, None] * (1 + u) / 2


def _load_beyond(robot: Robot, breaks: Floats, u: Floats) -> Floats:
    """The tip force plus the distributed load from u to the tip: (pieces, 2, len(u))."""
    edges = np.append(_arc_lengths(breaks, np.append(-1.0, u)), robot.length)
    nodes, weights = legendre.leggauss(12)
    s = np.clip(_arc_lengths(edges, nodes), 0, robot.length)
    load = np.array([robot.load_x(s.ravel()), robot.load_y(s.ravel())]).reshape(2, *s.shape)
    between_edges = load @ weights * np.diff(edges) / 2
    beyond = np.cumsum(between_edges[:, ::-1], axis=1)[:, ::-1] + robot.tip_force[:, None]
    return beyond.reshape(2, len(breaks) - 1, -1)[:, :, 1:].transpose(1, 0, 2)
