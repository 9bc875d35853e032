"""The solver that users hold: tendon inputs in, equilibrium shapes out."""

import copy
import math
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.files.text import PathLike
from tdcr_kinetostatics.model.kernels import propagation
from tdcr_kinetostatics.model.kernels.layout import UNRESOLVED
from tdcr_kinetostatics.model.options import Options, as_array, check_inputs
from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.model.shape import Shape, Shapes, split_rows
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
        if self._shape is None:
            return self.update(np.zeros(self._input_shape))
        return self._shape

    def reset(self) -> None:
        """Forget the past. The next update raises loads and inputs together from the straight rod."""
        self._solver = Solver(self._robot, self._options)
        self._shape: Shape | None = None
        self._kernel: Callable[..., int] = self._compile_and_run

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
        if self._kernel(solver.rods, solver.pieces, solver.series, values, row, 1):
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
        solver, done = self._solver, 0
        rows = np.empty((len(values), solver.row_size))
        while done < len(values):
            pending = values[done:].ravel(), rows[done:].ravel(), len(values) - done
            if steps := self._kernel(solver.rods, solver.pieces, solver.series, *pending):
                # A finer mesh is adopted only once it has paid off, so bad input costs nothing.
                done += steps
                self._solver, self._shape = solver, Shape(solver.mesh, rows[done - 1].copy())
            if done == len(values):
                break
            finer = self._make_room(solver) if solver.status == UNRESOLVED else None
            if finer is None:
                raise solver.failure(values[done], done if len(values) > 1 else None)
            rows, solver = _transfer(rows, done, solver, finer), finer
        return Shapes(solver.mesh, rows)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solver": copy.deepcopy(self._solver), "_kernel": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _kernel=self._compile_and_run)

    def _compile_and_run(self, *arguments: Any) -> int:
        """The argument types never change, so later calls skip numba's look-up of them."""
        signature = tuple(numba.typeof(argument) for argument in arguments)
        self._kernel = propagation.propagate.compile(signature)  # type: ignore[attr-defined]
        return self._kernel(*arguments)

    def _make_room(self, solver: Solver) -> Solver | None:
        if self._options.adaptive:
            return solver.refined()
        warnings.warn(
            f"order {solver.mesh.order} is too low to resolve this shape, and positions may be "
            "off by 1 % of the length or more; raise `order`, or leave it and `taylor_order` unset",
            RuntimeWarning,
            stacklevel=3,
        )
        solver.rods["tail_limit"] = math.inf
        return solver


def _transfer(rows: Floats, done: int, solver: Solver, finer: Solver) -> Floats:
    """Room for as many rows on the finer mesh, with the first `done` carried over."""
    if finer is solver:
        return rows
    header, states = split_rows(solver.mesh, rows[:done])
    new_rows = np.empty((len(rows), finer.row_size))
    new_header, new_states = split_rows(finer.mesh, new_rows[:done])
    new_header[:], new_states[:] = header, solver.mesh.transfer(states, finer.mesh)
    return new_rows
