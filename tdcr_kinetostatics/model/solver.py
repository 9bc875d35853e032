"""A robot on one mesh, with its state: what the kernels are called with."""

import math
from typing import Any

import numpy as np

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.errors import EquilibriumError
from tdcr_kinetostatics.model.kernels import layout, propagation
from tdcr_kinetostatics.model.kernels.layout import RETURNED, Bound, Records, new_records
from tdcr_kinetostatics.model.mesh import MAX_PIECES, Mesh, profile_mesh, tendon_mesh
from tdcr_kinetostatics.model.options import Options
from tdcr_kinetostatics.model.precompute import build_pieces, build_rod, build_series
from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.model.shape import row_size

# Limits on a piece's highest Legendre coefficients, set from trials on random robots.
_TAIL_TO_REFINE = 2e-5
_TAIL_TO_WARN = 2e-3
_TAIL_TO_WARN_TAYLOR = 4e-2  # no hourglass stiffness shrinks them there

_REASONS = {
    layout.UNRESOLVED: f"the shape is too sharp for {MAX_PIECES} polynomial pieces",
    layout.CRUSHED: f"the rod would be crushed to under {layout.MIN_STRETCH:.0%} of its length",
    layout.COILED: f"the rod would coil more than {layout.MAX_TURNS} times",
    layout.OUTSIDE_SERIES: "the stretch would exceed √2, where the Taylor series diverges",
    layout.DIVERGED: "the branch ends, and no stable shape was found beyond it",
}


class Solver:
    def __init__(self, robot: Robot, options: Options, mesh: Mesh | None = None) -> None:
        exact = options.taylor_order is None
        self.robot, self.options = robot, options
        self.mesh = mesh or (profile_mesh if exact else tendon_mesh)(robot, options.nodes)
        self.row_size = row_size(self.mesh, len(robot.tendons))
        self.rods = build_rod(robot, options.nodes, options.drive == "displacement", options.slack)
        fixed_limit = _TAIL_TO_WARN if exact else _TAIL_TO_WARN_TAYLOR
        self.rods["tail_limit"] = _TAIL_TO_REFINE if options.adaptive else fixed_limit
        # Full integration ties the paper's Jacobian to the axial force, so it ages far faster.
        self.rods["reuse_distance"] = 0.02 if exact else 1e-6
        self.pieces = build_pieces(robot, self.mesh)
        self.series = None
        if options.taylor_order is not None:
            self.series = build_series(robot, self.mesh, options.taylor_order)
        self._bind()

    def _bind(self) -> None:
        self.records = self.rods, self.pieces, self.series
        self.kernel = Bound(propagation.propagate)
        self._bytes = self.rods.view(np.uint8), self.pieces.view(np.uint8)
        self._status = self.rods["status"]

    @property
    def status(self) -> int:
        return int(self._status[0])

    @property
    def state(self) -> Floats:
        """The last returned state, as (pieces, 2, order)."""
        return self.pieces["state"][:, RETURNED, :, : self.mesh.order]

    def propagate(self, inputs: Floats, rows: Floats) -> int:
        """Fill a row for each step. Returns the number done; `status` says why it is short."""
        return int(self.kernel.call(*self.records, inputs.ravel(), rows.ravel(), len(inputs)))

    def accept_any_resolution(self) -> None:
        self.rods["tail_limit"] = math.inf

    def take_state_of(self, twin: "Solver") -> None:
        self._bytes[0][:], self._bytes[1][:] = twin._bytes

    def __getstate__(self) -> tuple[Any, ...]:
        return self.robot, self.options, self.mesh, self.row_size, self.records

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """Even a shallow copy gets records of its own, aligned again."""
        self.robot, self.options, self.mesh, self.row_size, (rods, pieces, series) = state
        self.rods, self.pieces = _copied(rods), _copied(pieces)
        self.series = None if series is None else _copied(series)
        self._bind()

    def refined(self) -> "Solver | None":
        """A solver in the same state with the unresolved pieces halved, if there is room."""
        mesh = self.mesh.halved(self.pieces["tail_size"] > self.rods["tail_limit"])
        if not self.mesh.pieces < mesh.pieces <= MAX_PIECES:
            return None
        finer = Solver(self.robot, self.options, mesh)
        finer.rods[:] = self.rods
        finer.rods["moved"] = finer.rods["drift_size"] = math.inf
        finer.pieces["state"][..., : mesh.order] = self.mesh.transfer(self.state, mesh)[:, None]
        return finer

    def failure(self, inputs: Floats, step: int | None = None) -> EquilibriumError:
        unit = "m" if self.options.drive == "displacement" else "N"
        values = ", ".join(f"{value:.6g}" for value in inputs)
        where = "" if step is None else f" (step {step})"
        return EquilibriumError(
            f"no equilibrium at [{values}] {unit}{where}: {_REASONS[self.status]}; "
            "check the inputs' units and the robot's values"
        )


def _copied(records: Records) -> Records:
    twin = new_records(records.dtype, len(records))
    twin.view(np.uint8)[:] = records.view(np.uint8)
    return twin
