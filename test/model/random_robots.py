"""Seeded robots from a 30 mm catheter to a 2 m arm, and inputs that bend them far."""

import numpy as np

from tdcr_kinetostatics import Robot


def random_robot(rng, tendons):
    """Tapered, kinked or stepped; stiff or compressible; loaded to sag by up to a radian or two."""
    length = np.exp(rng.uniform(np.log(0.03), np.log(2.0)))
    diameter, modulus = length * rng.uniform(0.004, 0.04), 10 ** rng.uniform(6, 11)
    force = modulus * np.pi * diameter**4 / 64 / length**2

    def profile(value):
        form = rng.integers(5)
        if form == 0:
            return value
        if form < 3:
            return {"poly": [value, value * rng.uniform(-0.5, 0.2), value * rng.uniform(-0.1, 0.1)]}
        s = np.sort(rng.uniform(0, length, rng.integers(1, 4)))
        s = np.concatenate([[0], np.repeat(s, 2) if form == 4 else s, [length]])
        return {"table": np.column_stack([s, value * rng.uniform(0.6, 1.1, len(s))])}

    ends = length * np.sort(rng.uniform(0.2, 0.9, 3))
    return Robot(
        length=length,
        youngs_modulus=modulus,
        diameter=profile(diameter),
        axial_stiffness_scale=rng.choice([1, min(1, 3000 * (diameter / length) ** 2)]),
        density=rng.uniform(0, 3) * force / (9.81 * length * diameter**2),
        gravity=9.81 * rng.normal(size=2) / 1.5,
        tip_force=force * rng.uniform(-0.3, 0.3, 2),
        load_x=profile(force / length * rng.uniform(-1, 1)),
        load_y=profile(force / length * rng.uniform(-1, 1)),
        tendons=[
            {
                "offset": profile((-1) ** i * length * rng.uniform(0.02, 0.08)),
                "end": length if i < 2 else rng.choice(ends),
                "compliance": rng.choice([0, 1e-4]) * length / force,
            }
            for i in range(tendons)
        ],
        zero_offsets=length * rng.uniform(-0.005, 0.005, tendons),
    )


def random_inputs(rng, robot, drive, steps, turn=3.0):
    """Tensions that would turn the unloaded rod by up to `turn` rad, or their displacements."""
    s = (np.arange(400) + 0.5) * robot.length / 400
    offsets = np.array([t.offset(s) * (s < t.end) for t in robot.tendons])
    curvatures = offsets / robot.bending_stiffness(s)
    count = len(robot.tendons)
    turns = rng.uniform(-0.3, 1, (steps, count)).clip(0) * turn / np.sqrt(max(count / 2, 1))
    tensions = turns / (np.abs(curvatures).mean(axis=1) * robot.length)
    if drive == "force":
        return tensions
    take_ups = tensions @ curvatures @ offsets.T * robot.length / len(s)
    return take_ups + robot.length * rng.uniform(-0.01, 0.005, (steps, count))
