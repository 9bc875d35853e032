"""The rod's linear system, solved piece by piece from the tip, in time linear in the pieces.

Neighbours share one unknown, the angle at their joint; the stretch may jump there. Each piece's
matrix is inverted in place for all unknowns but its first angle, whose own entry then is the
stiffness that the piece offers to the one before it. The pivots' signs count the soft modes.
"""

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import kernel
from tdcr_kinetostatics.model.kernels.lanes import blocks, lanes, total
from tdcr_kinetostatics.model.kernels.layout import ANGLE, STRAIN, Record, Records, indices

# What to solve for, besides the response to tendon 0, 1, ...
[CORRECTION] = indices(1, first=-1)


@kernel
def dot(first: Floats, second: Floats, n: int) -> float:
    products = lanes(0.0)
    for q in blocks(n):
        products += first[0, q] * second[0, q] + first[1, q] * second[1, q]
    return total(products)


@kernel
def add_scaled(field: Floats, scale: float, other: Floats, n: int) -> None:
    for q in blocks(n):
        field[0, q] += scale * other[0, q]
        field[1, q] += scale * other[1, q]


@kernel
def _exchange(matrix: Floats, n: int, part: int, node: int) -> float:
    """One Gauss–Jordan step: this unknown and its force trade places. Returns the pivot."""
    pivot = matrix[part, node, part, node]
    reciprocal = 1.0 / pivot
    for q in blocks(n):
        matrix[part, node, ANGLE, q] *= reciprocal
        matrix[part, node, STRAIN, q] *= reciprocal
    for j in range(2):
        for r in range(n):
            if j != part or r != node:
                factor = matrix[j, r, part, node]
                for q in blocks(n):
                    matrix[j, r, ANGLE, q] -= factor * matrix[part, node, ANGLE, q]
                    matrix[j, r, STRAIN, q] -= factor * matrix[part, node, STRAIN, q]
                matrix[j, r, part, node] = -factor * reciprocal
    matrix[part, node, part, node] = reciprocal
    return pivot


@kernel
def factor(rod: Record, pieces: Records) -> None:
    n = rod.order
    rod.soft_modes = 0
    beyond = 0.0
    for p in range(len(pieces) - 1, -1, -1):
        matrix = pieces[p].stiffness
        matrix[ANGLE, n - 1, ANGLE, n - 1] += beyond
        for part in (STRAIN, ANGLE):
            for node in range(1 if part == ANGLE else 0, n):
                rod.soft_modes += _exchange(matrix, n, part, node) < 0
        beyond = matrix[ANGLE, 0, ANGLE, 0]


@kernel
def solve(rod: Record, pieces: Records, tendon: int) -> None:
    """Set each piece's `correction`, or its `response` to one tendon's pull."""
    n = rod.order
    moment_beyond = 0.0
    for p in range(len(pieces) - 1, -1, -1):
        piece = pieces[p]
        force = piece.unbalanced[:] if tendon == CORRECTION else piece.pull[tendon]
        change = piece.correction[:] if tendon == CORRECTION else piece.response[tendon]
        inverse = piece.stiffness
        for q in blocks(n):
            angle = moment_beyond * inverse[ANGLE, n - 1, ANGLE, q]
            strain = moment_beyond * inverse[ANGLE, n - 1, STRAIN, q]
            axial_angle = force[STRAIN, 0] * inverse[STRAIN, 0, ANGLE, q]
            axial_strain = force[STRAIN, 0] * inverse[STRAIN, 0, STRAIN, q]
            for r in range(1, n):
                angle += force[ANGLE, r] * inverse[ANGLE, r, ANGLE, q]
                strain += force[ANGLE, r] * inverse[ANGLE, r, STRAIN, q]
                axial_angle += force[STRAIN, r] * inverse[STRAIN, r, ANGLE, q]
                axial_strain += force[STRAIN, r] * inverse[STRAIN, r, STRAIN, q]
            change[ANGLE, q], change[STRAIN, q] = angle + axial_angle, strain + axial_strain
        moment_beyond = force[ANGLE, 0] - change[ANGLE, 0]
    joint_angle = 0.0
    for p in range(len(pieces)):
        piece = pieces[p]
        change = piece.correction[:] if tendon == CORRECTION else piece.response[tendon]
        if p > 0:
            add_scaled(change, joint_angle, piece.stiffness[ANGLE, 0], n)
        change[ANGLE, 0] = joint_angle
        joint_angle = change[ANGLE, n - 1]


@kernel
def exchange_small(matrix: Floats, size: int, k: int) -> float:
    """The same step on a small matrix that is indexed [equation, unknown]."""
    pivot = matrix[k, k]
    for j in range(size):
        matrix[k, j] /= -pivot
    matrix[k, k] = 1.0 / pivot
    for i in range(size):
        if i != k:
            coupling, matrix[i, k] = matrix[i, k], 0.0
            for j in range(size):
                matrix[i, j] += coupling * matrix[k, j]
    return pivot
