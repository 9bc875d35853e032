"""The records that the kernels work in, and the names of their indices.

The rod is cut into pieces. On each, the tangent (x', y') is a polynomial, held as its values at
`order` Lobatto nodes. Every array has a fixed size, so one compilation serves every robot.
"""

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numba
import numpy as np

from tdcr_kinetostatics.model import tendons

Record: TypeAlias = Any
Records: TypeAlias = Any

MAX_ORDER = 32
MAX_TENDONS = tendons.MAX_TENDONS


def indices(count: int, first: int = 0) -> list[int]:
    """Constants to pass to kernels: NumPy integers, since numba compiles anew for each int."""
    return list(np.arange(first, first + count, dtype=np.int64))  # type: ignore[arg-type]


X, Y = 0, 1  # Cartesian components
ANGLE, STRAIN = 0, 1  # polar coordinates of a node's tangent: its direction, and its length - 1
TRIAL, ACCEPTED, RETURNED = indices(3)  # being corrected; last converged; last given out

# What a kernel reports.
OK, NOT_FINITE, PUSHING, UNRESOLVED, CRUSHED, COILED, OUTSIDE_SERIES, DIVERGED = range(8)
MIN_STRETCH = 0.02
MAX_TURNS = 5

# A row of results starts with these, then holds tensions, displacements and each piece's state.
RESIDUAL, STABLE, ROW_HEADER = 0, 1, 2

_NODES = (MAX_ORDER,)
_FIELD = (2, MAX_ORDER)
_TENDONS = (MAX_TENDONS,)
_CACHE_LINE = 64


def record_type(**fields: Any) -> np.dtype:
    """A record of float arrays, given by their shapes, and scalars, given by their types."""
    arrays = [(name, "f8", shape) for name, shape in fields.items() if isinstance(shape, tuple)]
    scalars = [(name, kind) for name, kind in fields.items() if isinstance(kind, type)]
    size = np.dtype(arrays + scalars, align=True).itemsize
    padding = [("padding", "u1", (_CACHE_LINE - size % _CACHE_LINE,))]
    return np.dtype(arrays + scalars + padding, align=True)


PIECE = record_type(
    # Precomputed. A weight is the integral of a profile times a node's Lagrange polynomial.
    derivative=(MAX_ORDER, MAX_ORDER),  # [j, q]: slope at node q of node j's polynomial
    derivative_transposed=(MAX_ORDER, MAX_ORDER),
    weight=_NODES,
    axial_weight=_NODES,
    bending_weight=_NODES,
    load_weight=_FIELD,  # of the force that the loads beyond s exert at s
    offset_weight=(MAX_TENDONS, MAX_ORDER),
    present=_TENDONS,  # 1 for a tendon that runs through this piece
    tail=(2, MAX_ORDER),  # nodal values to the two highest Legendre coefficients
    # The state, and its last change.
    state=(3, *_FIELD),
    drift=_FIELD,
    # Evaluated at the trial state, in Cartesian components.
    direction=_FIELD,
    tangent=_FIELD,
    tail_coefficient=(2, 4),  # [which, component]; the padding keeps later fields aligned
    curvature=_NODES,
    curvature_by_tangent=_FIELD,
    curvature_by_slope=_FIELD,
    axial_force=_NODES,
    moment=_NODES,
    couple=_FIELD,
    force=_FIELD,
    local_stiffness=(3, 2, 2, MAX_ORDER),
    # Linearized. These start Cartesian and are turned polar in place.
    stiffness=(*_FIELD, *_FIELD),  # [unknown, equation]; factoring inverts it in place
    pull=(MAX_TENDONS, *_FIELD),  # the paper's B: force on the rod per unit tension
    take_up_gradient=(MAX_TENDONS, *_FIELD),  # the paper's H
    # Solved for, in polar coordinates.
    response=(MAX_TENDONS, *_FIELD),  # change of state per unit tension
    unbalanced=_FIELD,  # minus the residual
    correction=_FIELD,
    tail_stiffness=float,
    tail_size=float,
)

ROD = record_type(
    compliance=_TENDONS,
    zero_offset=_TENDONS,
    inputs=(3, MAX_TENDONS),
    tension=(3, MAX_TENDONS),
    input_drift=_TENDONS,
    tension_drift=_TENDONS,
    take_up=_TENDONS,
    gap=_TENDONS,  # spare length of each tendon
    tension_change=_TENDONS,
    flexibility=(MAX_TENDONS, MAX_TENDONS),  # take-up per unit tension
    taut_solver=(MAX_TENDONS, MAX_TENDONS),
    taut=_TENDONS,
    load=(3,),  # share of the external loads that is applied
    stable=(3,),
    order=int,
    tendons=int,
    displacement_drive=bool,
    slack=bool,
    length=float,
    force_scale=float,  # EI / L²
    axial_flexibility=float,
    tail_limit=float,
    reuse_distance=float,  # how far the state may move on one factorization
    moved=float,
    drift_size=float,
    correction_size=float,
    soft_modes=int,  # negative eigenvalues with the tensions held
    held_modes=int,  # those of them that the taut tendons hold
    status=int,
)


def new_records(kind: np.dtype, count: int) -> Records:
    """Zeroed records on cache-line boundaries, so that no block of eight straddles two lines."""
    memory = np.zeros(count * kind.itemsize + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + count * kind.itemsize].view(kind)


class Bound:
    """An entry that is called without numba's look-up of its argument types, which costs 1 µs.

    Its first arguments are the rod, the pieces and the series, and only whether there are series
    may change a type. Nothing checks that: pass only arrays that this package has made.
    """

    _compiled: ClassVar[dict[tuple[Any, bool], Callable[..., Any]]] = {}

    def __init__(self, function: Any) -> None:
        self._function = function
        self.call: Callable[..., Any] = self._compile_and_call

    def _compile_and_call(self, *arguments: Any) -> Any:
        key = self._function, arguments[2] is None
        if key not in self._compiled:
            self._compiled[key] = self._function.compile(tuple(map(numba.typeof, arguments)))
        self.call = self._compiled[key]
        return self.call(*arguments)
