"""SoRoMoX's GVS as a peer for the solver benchmark; needs the `bench` extra.

SoRoMoX supplies the rod, gravity and the tendons; it has no static solver, so the Newton loop is
ours, jitted whole. Run this file to see the peer's accuracy on the reference tables.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from soromox.actuation import ThreadlikeActuator, ThreadlikeRouting
from soromox.systems.components import JointSpec, LinearProfile, LinkSpec
from soromox.systems.gvs import GVS, GVSSegment, StrainBasisSpec

from tdcr_kinetostatics.errors import EquilibriumError
from tdcr_kinetostatics.model.robot import Robot

jax.config.update("jax_enable_x64", True)

ORDER = 5
GAUSS_POINTS = 6
TOLERANCE = 1e-7  # on the residual, as the paper sets it for its own GVS
NEWTON_STEPS = 30
KEYS = {"length", "youngs_modulus", "density", "gravity", "diameter", "tendon_spacing"}


class SoromoxPeer:
    """The paper's robots: round, linearly tapered, with a rigid pair of tendons that may slacken.

    Each `update` starts from the one before. There is no continuation, so keep steps small.
    """

    def __init__(self, robot, drive):
        if drive not in ("displacement", "force"):
            raise ValueError(f"drive is {drive!r}; expected 'displacement' or 'force'")
        self._rod = _build_rod(Robot.load(robot))
        self._size = self._rod.num_internal_dofs
        self._state = jnp.zeros(self._size + (2 if drive == "displacement" else 0))
        residual = _force_residual if drive == "force" else _displacement_residual
        self._solve = _jitted_newton(residual(self._rod))

    def update(self, inputs):
        """Solve for these inputs, and return only when the result is there."""
        state, error = self._solve(self._state, np.asarray(inputs, dtype=float))
        if not float(error) <= TOLERANCE:
            raise EquilibriumError(f"SoRoMoX's residual stays at {float(error):g} for {inputs}")
        self._state = state

    def points(self, s):
        """Centreline positions, (len(s), 2), at the last equilibrium."""
        poses = self._rod.forward_kinematics_abscissa_batched(
            self._state[: self._size], jnp.asarray(s, dtype=float)
        )
        return np.asarray(poses)[:, :2, 3]


def _build_rod(robot):
    keys = robot.to_dict()
    axial_scale = keys.pop("axial_stiffness_scale", 1)
    diameter, spacing = (_coefficients(keys.get(key)) for key in ("diameter", "tendon_spacing"))
    if set(keys) != KEYS or len(diameter) > 2:
        raise ValueError(f"the peer takes a linear diameter and the keys {sorted(KEYS)}")

    def offset(path, s):
        return path.intercept * jnp.polyval(spacing[::-1], s / robot.length)

    sides = ThreadlikeRouting.linear(intercept=jnp.array([[0, 0.5, 0], [0, -0.5, 0]]))
    # The paper's take-up leaves out the routing's slope. So does this, to solve the same problem.
    routing = ThreadlikeRouting(sides.params, offset, lambda path, s: jnp.zeros(3))
    link = LinkSpec.circular(
        length=robot.length,
        radius=LinearProfile(float(diameter[0]) / 2, float(diameter.sum()) / 2),
        density=float(keys["density"]),
        young_modulus=float(keys["youngs_modulus"]),
        poisson_ratio=0.3,
        reference_strain=[0.0, 0.0, 0.0, 1.0, 0.0, 0.0],
    )
    # Only the two planar strains are unknowns; the others would slow the peer for nothing.
    basis = StrainBasisSpec("legendre", ("kappa_z", "sigma_x"), ORDER)
    rod = GVS.from_segments(
        [GVSSegment(link, JointSpec.fixed(), basis, GAUSS_POINTS)],
        gravity=jnp.array([*keys["gravity"], 0.0]),
        base_pose=jnp.array([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]),  # quaternion first, scalar last
        actuators=ThreadlikeActuator.tendons(routing),
    )
    scale = np.repeat([1.0, axial_scale], ORDER + 1)
    return rod.update_link_params(stiffness=rod.params.link.stiffness * scale)


def _coefficients(profile):
    if profile is None or (isinstance(profile, dict) and "poly" not in profile):
        raise ValueError("the peer takes diameter and tendon_spacing as numbers or polynomials")
    return jnp.array(profile["poly"] if isinstance(profile, dict) else [profile], dtype=float)


def _force_residual(rod):
    return lambda q, tensions: rod.potential_force(q) - rod.actuation_matrix(q) @ tensions


def _displacement_residual(rod):
    """The tensions are unknowns too; of each tendon's tension and slack, the smaller is zero."""
    balance = _force_residual(rod)
    straight = jnp.zeros(rod.num_internal_dofs)
    at_rest = rod.actuator_coordinates(straight)
    pull = rod.actuation_matrix(straight)
    stiffness = 1 / jnp.diag(pull.T @ jnp.linalg.solve(rod.stiffness_matrix(), pull))

    def residual(state, displacements):
        q, tensions = state[:-2], state[-2:]
        slack = stiffness * (rod.actuator_coordinates(q) - at_rest - displacements)
        return jnp.append(balance(q, tensions), jnp.where(slack < tensions, slack, tensions))

    return residual


def _jitted_newton(residual):
    def solve(start, inputs):
        def unfinished(carry):
            _, value, steps = carry
            return (jnp.abs(value).max() > TOLERANCE) & (steps < NEWTON_STEPS)

        def step(carry):
            state, value, steps = carry
            state -= jnp.linalg.solve(jax.jacfwd(residual)(state, inputs), value)
            return state, residual(state, inputs), steps + 1

        state, value, _ = jax.lax.while_loop(unfinished, step, (start, residual(start, inputs), 0))
        return state, jnp.abs(value).max()

    return jax.jit(solve)


def _print_accuracy():
    tables = Path(__file__).parents[1] / "test" / "data" / "reference"
    for name in ("case1", "case2", "case3", "case4", "experiment"):
        robot = Robot.load(name)
        steps = np.genfromtxt(tables / f"{name}.csv", delimiter=",", names=True).reshape(-1, 11)
        for drive, column in (("force", "tension"), ("displacement", "displacement")):
            peer, error = SoromoxPeer(robot, drive), 0.0
            inputs = np.column_stack([steps[f"{column}_{i}"][:, 0] for i in (1, 2)])
            for index, step in enumerate(steps):
                for between in np.linspace(inputs[max(index - 1, 0)], inputs[index], 20):
                    peer.update(between)
                misses = peer.points(step["s"]) - np.column_stack([step["x"], step["y"]])
                error = max(error, np.hypot(*misses.T).max())
            print(f"{name:<11}{drive:<13}{100 * error / robot.length:.5f} % of length", flush=True)


if __name__ == "__main__":
    _print_accuracy()
