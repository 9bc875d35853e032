"""Displacement drive: the change of tensions that closes the gaps of the taut tendons.

A tendon is taut, with tension ≥ 0 and no gap, or slack, with no tension and a gap ≥ 0.
"""

from tdcr_kinetostatics._jit import kernel
from tdcr_kinetostatics.model.kernels.layout import TRIAL, Record
from tdcr_kinetostatics.model.kernels.linear import exchange_small

_MAX_SWITCHES = 64
_GAP_ROUNDING = 1e-13  # of the length


@kernel
def regularization(rod: Record, i: int) -> float:
    """Rigid tendons can be redundant. A trace of compliance in the Jacobian keeps it regular."""
    return 1e-6 * rod.axial_flexibility + 1e-14 * abs(rod.flexibility[i, i])


@kernel
def factor_taut(rod: Record) -> None:
    """Make the map from taut gaps and slack tensions to taut tensions and slack gaps."""
    for i in range(rod.tendons):
        for j in range(rod.tendons):
            rod.taut_solver[i, j] = rod.flexibility[i, j]
        rod.taut_solver[i, i] += regularization(rod, i)
    rod.held_modes = 0
    for i in range(rod.tendons):
        if rod.taut[i]:
            rod.held_modes += exchange_small(rod.taut_solver, rod.tendons, i) < 0


@kernel
def _first_violation(rod: Record) -> int:
    """Set `tension_change` for the present taut set; return a tendon on the wrong side, or -1."""
    for i in range(rod.tendons):
        change = 0.0
        for j in range(rod.tendons):
            change -= rod.taut_solver[i, j] * (rod.gap[j] if rod.taut[j] else rod.tension[TRIAL, j])
        if rod.taut[i]:
            rod.tension_change[i] = change
            if rod.slack and rod.tension[TRIAL, i] + change < 0:
                return i
        else:
            rod.tension_change[i] = -rod.tension[TRIAL, i]
            if rod.gap[i] + change < -_GAP_ROUNDING * rod.length:
                return i
    return -1


@kernel
def solve_tensions(rod: Record) -> bool:
    """Murty's least-index rule, started from the last taut set."""
    for _ in range(_MAX_SWITCHES):
        wrong = _first_violation(rod)
        if wrong < 0:
            return True
        rod.taut[wrong] = 1.0 - rod.taut[wrong]
        factor_taut(rod)
    return False
