"""Random robots: each GVS answer must satisfy the rod's differential equations and tendon laws."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.reference.gvs import GvsSolver


def random_robot(rng, tendons):
    """30 mm to 2 m, tapered or kinked, with loads that bend it by up to about a radian."""
    length = np.exp(rng.uniform(np.log(0.03), np.log(2.0)))
    diameter, modulus = length * rng.uniform(0.004, 0.04), 10 ** rng.uniform(6, 11)
    force = modulus * np.pi * diameter**4 / 64 / length**2

    def profile(value):
        if rng.random() < 0.5:
            return {"poly": [value, value * rng.uniform(-0.6, 0.2)]}
        s = [0.0, *np.sort(rng.uniform(0, length, 2)), length]
        return {"table": [[float(at), value * rng.uniform(0.5, 1.1)] for at in s]}

    robot = Robot(
        length=length,
        youngs_modulus=modulus,
        diameter=profile(diameter),
        density=rng.uniform(0, 3) * force / (9.81 * length * diameter**2),
        gravity=(9.81 * rng.normal(size=2) / 1.5).tolist(),
        tip_force=(force * rng.uniform(-0.3, 0.3, 2)).tolist(),
        load_y=profile(force / length * rng.uniform(-1, 1)),
        tendons=[
            {
                "offset": profile((-1) ** i * length * rng.uniform(0.02, 0.08)),
                "end": length * (1.0 if i < 2 else rng.uniform(0.2, 1)),
                "compliance": rng.choice([0, 1e-4]) * length / force,
            }
            for i in range(tendons)
        ],
        zero_offsets=(length * rng.uniform(-0.005, 0.005, tendons)).tolist(),
    )
    return robot, force


def integrate_from_the_tip(robot, shape):
    """Returns the largest distance from the shape, and the take-ups, by adaptive Runge-Kutta."""
    tensions = shape.tensions

    def slopes(s, state, present):
        _, _, angle, moment, load_x, load_y = state[:6]
        at = np.array([s])
        offsets = np.array([tendon.offset(at)[0] for tendon in robot.tendons])
        cos, sin, pulls = np.cos(angle), np.sin(angle), present * tensions
        curvature = (moment + pulls @ offsets) / robot.bending_stiffness(at)[0]
        stretch = 1 + (load_x * cos + load_y * sin - pulls.sum()) / robot.axial_stiffness(at)[0]
        return [
            *(stretch * cos, stretch * sin, curvature, stretch * (load_x * sin - load_y * cos)),
            *(-robot.load_x(at)[0], -robot.load_y(at)[0]),
            *(present * (stretch - 1 - offsets * curvature)),
        ]

    tip, ends = [robot.length], np.array([tendon.end for tendon in robot.tendons])
    state = [*shape.points(tip)[0], *shape.angle(tip), 0, *robot.tip_force, *0 * tensions]
    profiles = [robot.bending_stiffness, robot.load_y, *(t.offset for t in robot.tendons)]
    stops = np.unique([0, *tip, *ends, *(kink for p in profiles for kink in p.kinks)])
    distance = 0.0
    for start, end in pairwise(stops[::-1]):
        path = solve_ivp(
            slopes, (start, end), state, "DOP853", args=(ends >= start,), rtol=1e-11, atol=1e-14
        )
        distance = max(distance, np.hypot(*(shape.points(path.t).T - path.y[:2])).max())
        state = path.y[:, -1]
    return distance, state[6:]


@pytest.mark.parametrize("seed", range(16))
def test_a_random_robot_is_in_equilibrium(seed):
    rng = np.random.default_rng(seed)
    tendons, drive = seed % 8 + 1, "force" if seed % 3 == 2 else "displacement"
    robot, force = random_robot(rng, tendons)
    solver = GvsSolver(robot, drive)
    for _ in range(3):
        if drive == "force":
            inputs = rng.uniform(0, 10 * force, tendons)
        else:
            sides = (-1) ** np.arange(tendons) * rng.uniform(-0.05, 0.05)
            inputs = robot.length * (sides + rng.uniform(-0.01, 0.005, tendons))
        shape = solver.update(inputs)

    distance, take_ups = integrate_from_the_tip(robot, shape)
    assert distance < 1e-6 * robot.length
    given = shape.tensions if drive == "force" else shape.displacements
    assert np.array_equal(given, inputs)
    for i, tendon in enumerate(robot.tendons):
        tension = shape.tensions[i]
        held = take_ups[i] + tendon.compliance * tension + tendon.zero_offset
        slack = (held - shape.displacements[i]) / robot.length
        assert tension >= 0
        assert slack > -1e-6
        assert tension == 0 or slack < 1e-6
