import copy

import numpy as np
import pytest

from tdcr_kinetostatics import Propagator
from test.model.random_robots import random_inputs, random_robot


def assert_matches_differences(model, inputs):
    s = np.linspace(0, model.robot.length, 4)
    model.update(inputs)
    step = 1e-6 * np.abs(inputs).max()
    columns = [
        copy.copy(model).update(inputs + change).points(s)
        - copy.copy(model).update(inputs - change).points(s)
        for change in step * np.eye(len(inputs))
    ]
    expected = np.stack(columns, axis=-1) / (2 * step)
    np.testing.assert_allclose(
        model.jacobian(s), expected, rtol=0, atol=1e-4 * np.abs(expected).max()
    )


@pytest.mark.parametrize("drive", ["force", "displacement"])
@pytest.mark.parametrize("tendons", range(1, 9))
def test_random_robots(tendons, drive):
    rng = np.random.default_rng(tendons)
    robot = random_robot(rng, tendons)
    inputs = random_inputs(rng, robot, drive, steps=20).mean(axis=0)
    assert_matches_differences(Propagator(robot, drive), inputs)


@pytest.mark.parametrize(("drive", "inputs"), [("force", [20, 6]), ("displacement", [0.08, 0.06])])
def test_the_papers_reduction(drive, inputs):
    assert_matches_differences(Propagator("case4", drive, taylor_order=3), np.array(inputs))


def test_a_slack_tendon_moves_nothing():
    model = Propagator("experiment")
    model.update([0.04, -0.05])
    by_taut, by_slack = model.jacobian([0.4])[0].T
    assert np.all(by_slack == 0)
    assert by_taut[1] > 1
