"""One Newton step on the rod's energy, under the tendons' constraints.

With N(s) the external load beyond s and t the unit tangent, the energy is

    ∫ EI κ²/2 + EA (λ - 1)²/2 - λ N·t ds - Σ tension · take_up

and each take-up is linear in the coordinates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics._jit import kernel
from tdcr_kinetostatics.reference.block_chain import factor, solve
from tdcr_kinetostatics.reference.strain_basis import Rod

FORCE, SLACK_TENDONS, TAUT_TENDONS = range(3)

_OVERSTRETCH = 1e-13  # of the length: beyond rounding, so that a slack tendon turns taut
_PIVOTS = 300  # enough to visit every choice among eight tendons


class Trial(NamedTuple):
    """The state being iterated on, and the arrays that a step works in."""

    coordinates: Floats
    tensions: Floats
    inputs: Floats
    step: Floats  # (coordinates,)
    jacobian: Floats  # as Rod.stiffness
    unstable_modes: NDArray[np.int64]  # (1,): of the rod without its tendons
    stretch: Floats  # (pieces, nodes)
    axial: Floats  # (pieces, nodes): the carried load along the rod
    shear: Floats  # (pieces, nodes): and across it
    response: Floats  # (tendons, coordinates): the motion per unit of tension
    flexibility: Floats  # (tendons, tendons): the slack gained per unit of tension
    taut_flexibility: Floats  # (1, tendons, tendons)
    gaps: Floats  # (tendons,)
    tension_step: Floats  # (tendons,)
    taut: NDArray[np.bool_]


def allocate_trial(rod: Rod) -> Trial:
    tendons, coordinates = rod.take_up.shape
    at_nodes = len(rod.stiffness), rod.angle_modes.shape[1]
    return Trial(
        coordinates=np.zeros(coordinates),
        tensions=np.zeros(tendons),
        inputs=np.zeros(tendons),
        step=np.zeros(coordinates),
        jacobian=np.zeros_like(rod.stiffness),
        unstable_modes=np.zeros(1, dtype=np.int64),
        stretch=np.zeros(at_nodes),
        axial=np.zeros(at_nodes),
        shear=np.zeros(at_nodes),
        response=np.zeros((tendons, coordinates)),
        flexibility=np.zeros((tendons, tendons)),
        taut_flexibility=np.zeros((1, tendons, tendons)),
        gaps=np.zeros(tendons),
        tension_step=np.zeros(tendons),
        taut=np.zeros(tendons, dtype=np.bool_),
    )


@kernel
def find_step(rod: Rod, trial: Trial, drive: int, load: float, damping: float, fresh: bool) -> bool:
    """Fill trial.step and trial.tension_step. False where the damped rod is not stable.

    `load` scales the external loads; `damping` adds that multiple of the elastic stiffness.
    Unless `fresh`, the Jacobian of the step before serves again.
    """
    _write_unbalanced_force(rod, trial, load)
    if fresh:
        _write_jacobian(rod, trial, damping)
        trial.unstable_modes[0] = factor(trial.jacobian)
    solve(trial.jacobian, trial.step)
    if drive == FORCE:
        return trial.unstable_modes[0] == 0
    if fresh:
        _write_flexibility(rod, trial)
    return _hold_tendons(rod, trial, drive == SLACK_TENDONS) == trial.unstable_modes[0]


@kernel
def _write_unbalanced_force(rod: Rod, trial: Trial, load: float) -> None:
    """Minus the energy's gradient, into trial.step."""
    angle_modes, strain_modes = rod.angle_modes, rod.strain_modes
    width, nodes = angle_modes.shape
    for i in range(len(trial.step)):
        trial.step[i] = 0.0
        for tendon in range(len(trial.tensions)):
            trial.step[i] += trial.tensions[tendon] * rod.take_up[tendon, i]
    for piece in range(len(rod.stiffness)):
        q, unbalanced = trial.coordinates[piece * (width - 1) :], trial.step[piece * (width - 1) :]
        stretch, axial, shear = trial.stretch[piece], trial.axial[piece], trial.shear[piece]
        for n in range(nodes):
            angle, stretch[n] = 0.0, 1.0
            for i in range(width):
                angle += q[i] * angle_modes[i, n]
                stretch[n] += q[i] * strain_modes[i, n]
            cos, sin = math.cos(angle), math.sin(angle)
            load_x, load_y = rod.carried_load[piece, 0, n], rod.carried_load[piece, 1, n]
            axial[n] = load * (load_x * cos + load_y * sin)
            shear[n] = load * (load_y * cos - load_x * sin)
        for i in range(width):
            force = 0.0
            for n in range(nodes):
                force += stretch[n] * shear[n] * angle_modes[i, n] + axial[n] * strain_modes[i, n]
            for j in range(width):
                force -= rod.stiffness[piece, i, j] * q[j]
            unbalanced[i] += force


@kernel
def _write_jacobian(rod: Rod, trial: Trial, damping: float) -> None:
    """The energy's Hessian, where the unbalanced force was last evaluated."""
    angle_modes, strain_modes = rod.angle_modes, rod.strain_modes
    width, nodes = angle_modes.shape
    last_strain_mode = width // 2
    for piece in range(len(rod.stiffness)):
        stretch, axial, shear = trial.stretch[piece], trial.axial[piece], trial.shear[piece]
        for i in range(width):
            for j in range(i, width):
                entry = (1 + damping) * rod.stiffness[piece, i, j]
                i_turns, j_turns = not 0 < i <= last_strain_mode, not 0 < j <= last_strain_mode
                if i_turns and j_turns:
                    for n in range(nodes):
                        entry += stretch[n] * axial[n] * angle_modes[i, n] * angle_modes[j, n]
                elif i_turns or j_turns:
                    turning, straining = (i, j) if i_turns else (j, i)
                    for n in range(nodes):
                        entry -= shear[n] * angle_modes[turning, n] * strain_modes[straining, n]
                trial.jacobian[piece, i, j] = entry
    trial.jacobian[0, 0, 0] = math.inf  # the clamp


@kernel
def _write_flexibility(rod: Rod, trial: Trial) -> None:
    tendons, coordinates = rod.take_up.shape
    for a in range(tendons):
        for i in range(coordinates):
            trial.response[a, i] = rod.take_up[a, i]
        solve(trial.jacobian, trial.response[a])
        for b in range(a + 1):
            entry = rod.compliance[a] + rod.sharing_compliance[a] if a == b else 0.0
            for i in range(coordinates):
                entry += rod.take_up[b, i] * trial.response[a, i]
            trial.flexibility[a, b] = trial.flexibility[b, a] = entry


@kernel
def _hold_tendons(rod: Rod, trial: Trial, may_slacken: bool) -> int:
    """Add the tensions' share to the step. Returns how many unstable modes they hold, or -1."""
    tendons, coordinates = rod.take_up.shape
    for a in range(tendons):
        compliance = rod.compliance[a] + rod.sharing_compliance[a]
        gap = compliance * trial.tensions[a] + rod.zero_offsets[a] - trial.inputs[a]
        for i in range(coordinates):
            gap += rod.take_up[a, i] * (trial.coordinates[i] + trial.step[i])
        trial.gaps[a] = gap
        trial.taut[a] = trial.tensions[a] > 0 or not may_slacken
    held_modes = _choose_taut_tendons(trial, may_slacken, _OVERSTRETCH * rod.length)
    for a in range(tendons):
        for i in range(coordinates):
            trial.step[i] += trial.tension_step[a] * trial.response[a, i]
    return held_modes


@kernel
def _choose_taut_tendons(trial: Trial, may_slacken: bool, overstretch: float) -> int:
    """Murty's least-index pivoting: switch the first tendon that pushes or is overstretched."""
    taut, change, flexibility = trial.taut, trial.tension_step, trial.flexibility
    tendons = len(taut)
    for _ in range(_PIVOTS):
        for a in range(tendons):
            change[a] = -trial.gaps[a] if taut[a] else -trial.tensions[a]
            for b in range(tendons):
                coupled = taut[a] and taut[b]
                trial.taut_flexibility[0, a, b] = flexibility[a, b] if coupled else 1.0 * (a == b)
                if taut[a] and not taut[b]:
                    change[a] += flexibility[a, b] * trial.tensions[b]
        held_modes = factor(trial.taut_flexibility)
        solve(trial.taut_flexibility, change)
        if not may_slacken:
            return held_modes
        for a in range(tendons):
            gap = trial.gaps[a]
            for b in range(tendons):
                gap += flexibility[a, b] * change[b]
            if trial.tensions[a] + change[a] < 0 if taut[a] else gap < -overstretch:
                taut[a] = not taut[a]
                break
        else:
            return held_modes
    return -1
