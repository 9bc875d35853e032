"""Follows the stable branch from one input to the next, and lets the rod snap where it ends."""

import math

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import compiled, kernel
from tdcr_kinetostatics.reference.newton import FORCE, Trial, find_step
from tdcr_kinetostatics.reference.strain_basis import Rod

REACHED, NOT_FOUND, CRUSHED, COILED, CONFLICTING = range(5)

# Motions are the largest change of a coordinate: radians, or stretch.
_CONVERGED = 1e-5  # the error left after a Newton step is a thousandth of its motion, or less
_STALE_MOTION = 1e-3  # after less than this, the Jacobian is as good as new
_LARGEST_MOTION = 0.3  # in one stride; more could land on another branch
_NUDGE = 1e-3
_SHORTEST_STRIDE = 1e-5  # of the way between two inputs
_STRIDES = 2000
_NEWTON_STEPS = 8
_DAMPED_STEPS = 1000
_LARGEST_TURN = 1.5  # radians between quadrature nodes
_LARGEST_CONFLICT = 1e-8  # of the length


@compiled
def first_bad_input(inputs: Floats, lowest: float) -> int:
    """The index of the first input that is too low or not finite, or -1."""
    for i in range(len(inputs)):
        if inputs[i] < lowest or not math.isfinite(inputs[i]):
            return i
    return -1


@compiled
def follow(
    rod: Rod, trial: Trial, drive: int, load: float, state: Floats, inputs: Floats, out: Floats
) -> tuple[int, int]:
    """Write the state for each row of inputs into out. Returns the rows done and the outcome.

    A state is coordinates, tensions and displacements, end to end. `load` is the share of the
    external loads that the first state already carries; the rest comes with the first input.
    """
    for row in range(len(inputs)):
        for i in range(len(state)):
            out[row, i] = state[i] if row == 0 else out[row - 1, i]
        outcome = _move(rod, trial, drive, load if row == 0 else 1.0, out[row], inputs[row])
        if outcome != REACHED:
            return row, outcome
    return len(inputs), REACHED


@kernel
def _move(rod: Rod, trial: Trial, drive: int, load: float, state: Floats, target: Floats) -> int:
    tendons, size = rod.take_up.shape
    coordinates, tensions, displacements = state[:size], state[size:-tendons], state[-tendons:]
    reached = tensions if drive == FORCE else displacements
    remaining, stride = 1.0, 1.0
    for _ in range(_STRIDES):
        share = stride / remaining if stride < remaining else 1.0
        for i in range(size):
            trial.coordinates[i] = coordinates[i]
        for a in range(tendons):
            trial.inputs[a] = target[a] - (1 - share) * (target[a] - reached[a])
            trial.tensions[a] = trial.inputs[a] if drive == FORCE else tensions[a]
        trial_load = 1 - (1 - share) * (1 - load)
        may_snap = stride < _SHORTEST_STRIDE
        motion = _converge(rod, trial, drive, trial_load, may_snap)
        if motion < 0:
            if may_snap:
                return NOT_FOUND
            stride = share * remaining / 2
            continue
        outcome = _judge(rod, trial, drive)
        if outcome != REACHED:
            return outcome
        for i in range(size):
            coordinates[i] = trial.coordinates[i]
        for a in range(tendons):
            tensions[a] = trial.tensions[a]
            displacement = rod.zero_offsets[a] + rod.compliance[a] * tensions[a]
            for i in range(size):
                displacement += rod.take_up[a, i] * coordinates[i]
            displacements[a] = displacement if drive == FORCE else trial.inputs[a]
        if share == 1:
            return REACHED
        load, remaining = trial_load, remaining - stride
        if may_snap or motion < _LARGEST_MOTION / 2:
            stride *= 2
    return NOT_FOUND


@kernel
def _converge(rod: Rod, trial: Trial, drive: int, load: float, may_snap: bool) -> float:
    """Iterate to a stable equilibrium. Returns how far it lay, or -1 if there is none nearby.

    A rod that may snap creeps downhill under viscous damping, which fades as it comes to rest.
    """
    damping = travelled = 0.0
    allowed = motion = _LARGEST_MOTION
    for _ in range(_DAMPED_STEPS if may_snap else _NEWTON_STEPS):
        stable = find_step(rod, trial, drive, load, damping, may_snap or motion > _STALE_MOTION)
        motion = 0.0
        for change in trial.step:
            if abs(change) > motion or change != change:
                motion = abs(change)
        if not (stable and motion <= allowed):
            if not may_snap:
                break
            damping = 1.5 * damping + 1e-4
            continue
        for i in range(len(trial.step)):
            trial.coordinates[i] += trial.step[i]
        if drive != FORCE:
            for a in range(len(trial.tensions)):
                trial.tensions[a] += trial.tension_step[a]
        travelled += motion
        if damping == 0 and motion < _CONVERGED:
            return travelled
        if not may_snap:
            allowed = motion / 2
        elif motion < 1e-12:
            trial.coordinates[-1] += _NUDGE  # balanced like a straight column: tip it towards +y
        damping = damping / 2 if damping > 1e-4 else 0.0
    return -1.0


@kernel
def _judge(rod: Rod, trial: Trial, drive: int) -> int:
    """Whether a solution of the discrete equations stands for a real rod."""
    width, nodes = rod.angle_modes.shape
    for first in range(0, len(trial.coordinates) - 1, width - 1):
        q = trial.coordinates[first:]
        previous_angle = q[0]
        for n in range(nodes):
            angle, stretch = 0.0, 1.0
            for i in range(width):
                angle += q[i] * rod.angle_modes[i, n]
                stretch += q[i] * rod.strain_modes[i, n]
            if stretch <= 0:
                return CRUSHED
            if abs(angle - previous_angle) > _LARGEST_TURN:
                return COILED
            previous_angle = angle
    for a in range(len(trial.tensions)):
        conflict = abs(rod.sharing_compliance[a] * trial.tensions[a])
        if drive != FORCE and conflict > _LARGEST_CONFLICT * rod.length:
            return CONFLICTING
    return REACHED
