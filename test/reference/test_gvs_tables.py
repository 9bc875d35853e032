"""The GVS solver against the tables, which come from collocation on the rotation field."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.reference.gvs import GvsSolver

TABLES = Path(__file__).parents[1] / "data" / "reference"
NAMES = sorted(path.stem for path in TABLES.glob("*.yaml"))


def read_table(name):
    """The robot, and the table as (steps, arc lengths) records."""
    rows = np.genfromtxt(TABLES / f"{name}.csv", delimiter=",", names=True)
    return Robot.load(TABLES / f"{name}.yaml"), rows.reshape(-1, 11)


def per_tendon(step, quantity):
    return np.array([step[key][0] for key in step.dtype.names if key.startswith(quantity)])


def position_error(shape, step):
    return np.hypot(*(shape.points(step["s"]) - np.column_stack([step["x"], step["y"]])).T).max()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("direction", [1, -1])
def test_matches_the_table(name, direction):
    robot, steps = read_table(name)
    drive, column = ("force", "tension") if "case" in name else ("displacement", "displacement")
    solver = GvsSolver(robot, drive, slack="no_slack" not in name)
    for step in steps[::direction]:
        shape = solver.update(per_tendon(step, column))
        assert position_error(shape, step) < 1e-7 * robot.length
        assert_allclose(shape.angle(step["s"]), step["angle"], rtol=0, atol=1e-6)
        assert_allclose(shape.curvature(step["s"]), step["curvature"], rtol=0, atol=1e-4)
        assert_allclose(shape.stretch(step["s"]), step["stretch"], rtol=0, atol=1e-5)
        assert_allclose(shape.tensions, per_tendon(step, "tension"), rtol=1e-6, atol=1e-6)
        assert_allclose(shape.displacements, per_tendon(step, "displacement"), rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["case1", "case2", "case3", "case4"])
def test_the_force_tables_hold_in_displacement_drive(name):
    robot, steps = read_table(name)
    shapes = GvsSolver(robot).propagate([per_tendon(step, "displacement") for step in steps])
    for shape, step in zip(shapes, steps, strict=True):
        assert position_error(shape, step) < 1e-6 * robot.length
        assert_allclose(shape.tensions, per_tendon(step, "tension"), rtol=0, atol=1e-3)


def test_the_error_falls_with_the_order():
    robot, steps = read_table("case2")
    tensions = per_tendon(steps[-1], "tension")
    errors = [
        position_error(GvsSolver(robot, "force", order=order).update(tensions), steps[-1])
        for order in (0, 2, 5, 8)
    ]
    assert np.all(np.diff(np.log10(errors)) < -0.7)
