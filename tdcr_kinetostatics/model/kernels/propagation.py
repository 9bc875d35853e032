"""The loops that Python calls: a row of results for each row of inputs."""

import math

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import entry, kernel
from tdcr_kinetostatics.model.kernels.continuation import advance, keep, undo
from tdcr_kinetostatics.model.kernels.layout import (
    NOT_FINITE,
    OK,
    PUSHING,
    RESIDUAL,
    ROW_HEADER,
    STABLE,
    TRIAL,
    Record,
    Records,
)


@kernel
def write_row(rod: Record, pieces: Records, residual: float, row: Floats) -> None:
    n, tendons = rod.order, rod.tendons
    row[RESIDUAL], row[STABLE] = residual, rod.stable[TRIAL]
    for i in range(tendons):
        displacement = rod.inputs[TRIAL, i] if rod.displacement_drive else rod.take_up[i]
        row[ROW_HEADER + i], row[ROW_HEADER + tendons + i] = rod.tension[TRIAL, i], displacement
    for p in range(len(pieces)):
        for part in range(2):
            values = row[ROW_HEADER + 2 * tendons + (2 * p + part) * n :]
            for q in range(n):
                values[q] = pieces[p].state[TRIAL, part, q]


@kernel
def _check_inputs(rod: Record, inputs: Floats) -> int:
    for i in range(rod.tendons):
        if not math.isfinite(inputs[i]):
            return NOT_FINITE
        if inputs[i] < 0 and rod.slack and not rod.displacement_drive:
            return PUSHING
    return OK


@entry
def propagate(
    rods: Records, pieces: Records, series: Records, inputs: Floats, rows: Floats, steps: int
) -> int:
    """Returns the number of steps done; `rod.status` says why it is short. Both arrays are flat."""
    rod = rods[0]
    row_size = len(rows) // steps
    for step in range(steps):
        wanted = inputs[step * rod.tendons :]
        rod.status = _check_inputs(rod, wanted)
        if rod.status != OK:
            return step
        rod.status = advance(rod, pieces, series, wanted)
        if rod.status != OK:
            undo(rod, pieces)
            return step
        keep(rod, pieces)
        write_row(rod, pieces, rod.correction_size, rows[step * row_size :])
    return steps
