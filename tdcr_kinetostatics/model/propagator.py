"""The solver that users hold: tendon inputs in, equilibrium shapes out."""

import copy
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.files.text import PathLike
from tdcr_kinetostatics.model.inverse import InverseResult, InverseSolver
from tdcr_kinetostatics.model.jacobian import point_jacobian
from tdcr_kinetostatics.model.kernels.layout import UNRESOLVED
from tdcr_kinetostatics.model.options import Options, as_array, check_inputs
from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.model.shape import Shape, Shapes
from tdcr_kinetostatics.model.solver import Solver


class Propagator:
    """Follows a robot's equilibrium as its inputs change. Use each from one thread at a time.

    Args:
        robot: A Robot, the path of a robot file, or a preset's name.
        drive: "displacement" for inputs in m, or "force" for inputs in N.
        order: The polynomial order of each piece (the paper's n). The default, None, also cuts
            the rod into more pieces whenever a shape needs them.
        taylor_order: A number (the paper's P) selects the paper's truncated equations.
        slack: False lets tendons push, as the paper's equality constraints do.
    """

    def __init__(
        self,
        robot: Robot | PathLike,
        drive: str = "displacement",
        *,
        order: int | None = None,
        taylor_order: int | None = None,
        slack: bool = True,
    ) -> None:
        self._robot = Robot.load(robot)
        self._options = Options(drive, order, taylor_order, slack)
        self._input_shape = (len(self._robot.tendons),)
        self.reset()

    @property
    def robot(self) -> Robot:
        return self._robot

    @property
    def drive(self) -> str:
        return self._options.drive

    @property
    def shape(self) -> Shape:
        """The last good equilibrium; before any update, the one at zero inputs."""
        return self._at_rest().shape if self._shape is None else self._shape

    def reset(self) -> None:
        """Start again: the next update raises loads and inputs together from the straight rod."""
        self._solver = Solver(self._robot, self._options)
        self._shape: Shape | None = None
        self._inverse: InverseSolver | None = None

    def update(self, inputs: ArrayLike) -> Shape:
        """The equilibrium at these inputs, one for each tendon, however far they moved.

        Raises ValueError for bad input and EquilibriumError where no equilibrium is reachable.
        Either way the last good state is kept.
        """
        try:
            values = np.array(inputs, float)
        except (TypeError, ValueError, OverflowError):
            values = None
        if values is None or values.shape != self._input_shape:
            values = as_array(inputs, "inputs", self._input_shape)
        solver = self._solver
        row = np.empty(solver.row_size)
        if solver.kernel.call(solver.rods, solver.pieces, solver.series, values, row, 1):
            self._shape = shape = Shape(solver.mesh, row)
            return shape
        return self.propagate(values[None])[0]

    def propagate(self, inputs: ArrayLike) -> Shapes:
        """The equilibria along (steps, tendons) inputs, in one compiled loop.

        Bad input is refused before the first step. After an EquilibriumError the state is that of
        the last step that succeeded.
        """
        values = as_array(inputs, "inputs", (None, *self._input_shape))
        check_inputs(values, self._options)
        solver, done, runs = self._solver, 0, []
        while True:
            rows = np.empty((len(values) - done, solver.row_size))
            steps = solver.propagate(values[done:], rows) if len(rows) else 0
            runs.append((solver.mesh, rows[:steps]))
            if steps:
                # A finer mesh is adopted only once it has paid off, so bad input leaves none.
                self._solver, self._shape = solver, Shape(solver.mesh, rows[steps - 1].copy())
                done += steps
            if done == len(values):
                return Shapes(runs)
            finer = self._make_room(solver) if solver.status == UNRESOLVED else None
            if finer is None:
                raise solver.failure(values[done], done if len(values) > 1 else None)
            solver = finer

    def jacobian(self, s: ArrayLike) -> Floats:
        """d points / d inputs at the present state, as (len(s), 2, tendons).

        A slack tendon's column is zero in displacement drive.
        """
        return point_jacobian(self._aligned_solver(), s)

    def inverse(
        self,
        tip: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        max_tension: float | None = None,
    ) -> InverseResult:
        """The inputs that bring the tip to (x, y), or closest to it. The state does not change.

        `lower` and `upper` limit the inputs, each with one number or one for each tendon, and
        `max_tension` (N) the tensions. Without limits, a point inside the bending curve is
        reached by compressing the rod, with whatever tension that takes.
        """
        solver = self._aligned_solver()
        if self._inverse is None or self._inverse.solver is not solver:
            self._inverse = InverseSolver(solver)
        return self._inverse.solve(tip, lower, upper, max_tension)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solver": copy.copy(self._solver), "_inverse": None}

    def _aligned_solver(self) -> Solver:
        return (self._at_rest() if self._shape is None else self)._solver

    def _at_rest(self) -> "Propagator":
        """A twin at zero inputs, so that asking does not change where the first update starts."""
        twin = copy.copy(self)
        twin.update(np.zeros(self._input_shape))
        return twin

    def _make_room(self, solver: Solver) -> Solver | None:
        if self._options.adaptive:
            return solver.refined()
        warnings.warn(
            f"order {solver.mesh.order} is too low to resolve this shape, and positions may be "
            "off by over 0.1 % of the length; raise `order`, or leave it and `taylor_order` unset",
            RuntimeWarning,
            stacklevel=3,
        )
        solver.accept_any_resolution()
        return solver
