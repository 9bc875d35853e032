"""From one input to the next along the branch of equilibria, and past its folds."""

import math

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import kernel
from tdcr_kinetostatics.model.kernels import newton
from tdcr_kinetostatics.model.kernels.lanes import blocks
from tdcr_kinetostatics.model.kernels.layout import (
    ACCEPTED,
    ANGLE,
    COILED,
    CRUSHED,
    DIVERGED,
    MAX_TENDONS,
    MAX_TURNS,
    MIN_STRETCH,
    OK,
    OUTSIDE_SERIES,
    RETURNED,
    STRAIN,
    TRIAL,
    UNRESOLVED,
    Record,
    Records,
    X,
    Y,
)
from tdcr_kinetostatics.model.kernels.linear import add_scaled, dot

_MIN_STEP = 1e-4  # of the whole change of input; a branch that needs less has folded
_MAX_STEPS = 2000
_MAX_SETTLING_STEPS = 2000
_SETTLING_STEP = 0.1
_MAX_DRIFT = 0.02


@kernel
def copy_state(rod: Record, pieces: Records, source: int, target: int) -> None:
    for p in range(len(pieces)):
        state = pieces[p].state
        for q in blocks(rod.order):
            state[target, ANGLE, q] = state[source, ANGLE, q]
            state[target, STRAIN, q] = state[source, STRAIN, q]
    for i in blocks(MAX_TENDONS):
        rod.inputs[target, i], rod.tension[target, i] = (
            rod.inputs[source, i],
            rod.tension[source, i],
        )
    rod.load[target], rod.stable[target] = rod.load[source], rod.stable[source]


@kernel
def _check_limits(rod: Record, pieces: Records, series: Records) -> int:
    for p in range(len(pieces)):
        state = pieces[p].state
        if abs(state[TRIAL, ANGLE, rod.order - 1]) > MAX_TURNS * math.tau:
            return COILED
        crushed = False
        for q in range(rod.order):
            crushed |= state[TRIAL, STRAIN, q] < MIN_STRETCH - 1.0
            if series is not None and state[TRIAL, STRAIN, q] > math.sqrt(2.0) - 1.0:
                return OUTSIDE_SERIES
        if crushed:
            return CRUSHED
    return OK


@kernel
def _is_resolved(rod: Record, pieces: Records) -> bool:
    """A polynomial that follows the true shape has nothing left in its highest coefficients."""
    resolved = True
    for p in range(len(pieces)):
        piece = pieces[p]
        square = 0.0
        for k in range(2):
            square += piece.tail_coefficient[k, X] ** 2 + piece.tail_coefficient[k, Y] ** 2
        piece.tail_size = math.sqrt(square)
        resolved &= piece.tail_size <= rod.tail_limit
    return resolved


@kernel
def _settle(rod: Record, pieces: Records, series: Records) -> int:
    """Let the rod creep downhill against a drag, as little of it as keeps each step stable.

    A perfectly balanced rod has no downhill side: it stays, and is reported as unstable.
    """
    least_damping = 1e-6 * rod.force_scale
    damping = rod.force_scale
    for _ in range(_MAX_SETTLING_STEPS):
        newton.evaluate(rod, pieces, series)
        newton.linearize(rod, pieces, series, damping)
        size = newton.find_correction(rod, pieces)
        if not (rod.stable[TRIAL] and size < math.inf):
            damping = 3.0 * max(damping, least_damping)
            if damping > 1e9 * rod.force_scale:
                break
            continue
        newton.apply_correction(rod, pieces, _SETTLING_STEP / max(size, _SETTLING_STEP))
        status = _check_limits(rod, pieces, series)
        if status != OK:
            return status
        if size < 1e-12 or (damping < least_damping and size < 1e3 * newton.TOLERANCE):
            rod.moved = math.inf
            return OK if newton.converge(rod, pieces, series) else DIVERGED
        damping *= 0.5 if size < _SETTLING_STEP else 1.5
    return DIVERGED


@kernel
def _aim(rod: Record, inputs: Floats, progress: float) -> None:
    """Put the trial inputs and loads this share of the way from the last returned ones."""
    for i in range(rod.tendons):
        start = rod.inputs[RETURNED, i]
        between = start + progress * (inputs[i] - start)
        rod.inputs[TRIAL, i] = between if progress < 1.0 else inputs[i]
        if not rod.displacement_drive:
            rod.tension[TRIAL, i] = rod.inputs[TRIAL, i]
    if rod.load[RETURNED] < 1.0:
        rod.load[TRIAL] = progress
        rod.moved = math.inf  # a load changes the stiffness even where it moves nothing


@kernel
def _extrapolate(rod: Record, pieces: Records, inputs: Floats) -> None:
    """Repeat the last step, as far as the inputs repeat theirs."""
    along, square = 0.0, 0.0
    for i in range(rod.tendons):
        along += (inputs[i] - rod.inputs[RETURNED, i]) * rod.input_drift[i]
        square += rod.input_drift[i] ** 2
    if rod.drift_size < _MAX_DRIFT and abs(along) < 3.0 * square:
        share = along / square
        for p in range(len(pieces)):
            add_scaled(pieces[p].state[TRIAL], share, pieces[p].drift, rod.order)
        for i in range(rod.tendons):
            rod.tension[TRIAL, i] += share * rod.tension_drift[i]
        rod.moved += abs(share) * rod.drift_size


@kernel
def keep(rod: Record, pieces: Records) -> None:
    """Make the trial state the one to start from, and note the step that led to it."""
    square = 0.0
    for p in range(len(pieces)):
        piece = pieces[p]
        for part in range(2):
            for q in blocks(rod.order):
                piece.drift[part, q] = piece.state[TRIAL, part, q] - piece.state[RETURNED, part, q]
        square += dot(piece.drift, piece.drift, rod.order)
    rod.drift_size = math.sqrt(square / (rod.order * len(pieces)))
    for i in range(rod.tendons):
        rod.input_drift[i] = rod.inputs[TRIAL, i] - rod.inputs[RETURNED, i]
        rod.tension_drift[i] = rod.tension[TRIAL, i] - rod.tension[RETURNED, i]
    copy_state(rod, pieces, TRIAL, RETURNED)


@kernel
def undo(rod: Record, pieces: Records) -> None:
    """Go back to the last returned state."""
    copy_state(rod, pieces, RETURNED, TRIAL)
    rod.moved = math.inf


@kernel
def advance(rod: Record, pieces: Records, series: Records, inputs: Floats) -> int:
    """Bring the trial state to the equilibrium at `inputs`. The caller keeps or undoes it."""
    copy_state(rod, pieces, TRIAL, ACCEPTED)
    _extrapolate(rod, pieces, inputs)
    done, step = 0.0, 1.0
    for _ in range(_MAX_STEPS):
        progress = min(done + step, 1.0)
        _aim(rod, inputs, progress)
        converged = newton.converge(rod, pieces, series)
        if not (converged and rod.stable[TRIAL]):
            copy_state(rod, pieces, ACCEPTED, TRIAL)
            rod.moved = math.inf
            if step > _MIN_STEP and (rod.stable[ACCEPTED] or not converged):
                too_long = rod.correction_size > 2.0 * newton.MAX_CORRECTION
                shrink = 0.8 * newton.MAX_CORRECTION / rod.correction_size if too_long else 0.5
                step = max((progress - done) * max(shrink, 0.02), _MIN_STEP)
                continue
            _aim(rod, inputs, progress)
            status = _settle(rod, pieces, series)
            if status != OK:
                return status
        status = _check_limits(rod, pieces, series)
        if status != OK:
            return status
        if not _is_resolved(rod, pieces):
            return UNRESOLVED
        if progress == 1.0:
            return OK
        copy_state(rod, pieces, TRIAL, ACCEPTED)
        done, step = progress, 1.2 * step if step > 0.02 else 2.0 * step
    return DIVERGED
