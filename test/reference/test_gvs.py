"""Branches, redundant tendons and refusals of the GVS solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipe, ellipk

from tdcr_kinetostatics.errors import EquilibriumError
from tdcr_kinetostatics.model.robot import Robot
from tdcr_kinetostatics.reference.gvs import GvsSolver

S = np.linspace(0, 0.4, 9)
BUCKLING_LOAD = np.pi**2 / 4


def unit_rod(**keys):
    """Length and bending stiffness 1, weightless, all but inextensible."""
    plain = {"length": 1, "bending_stiffness": 1, "axial_stiffness": 1e8, "linear_density": 0}
    if "tendons" not in keys:
        plain["tendon_spacing"] = 0.2
    return Robot(**{**plain, "gravity": [0, 0], **keys})


def test_an_overloaded_column_buckles_into_eulers_elastica():
    m = np.sin(np.radians(50)) ** 2  # the tip turns by 100°
    shape = GvsSolver(unit_rod(tip_force=[-(ellipk(m) ** 2), 0]), "force").update([0, 0])
    tip = [2 * ellipe(m) / ellipk(m) - 1, 2 * np.sqrt(m) / ellipk(m)]
    assert_allclose(shape.points([1])[0], tip, atol=1e-6)


def test_taut_tendons_hold_an_overloaded_column_straight():
    solver = GvsSolver(unit_rod(tip_force=[-2 * BUCKLING_LOAD, 0]))
    shape = solver.update([1e-6, 1e-6])
    assert_allclose(shape.points([1])[0], [1 - 1e-6, 0], atol=1e-9)
    assert_allclose(shape.tensions, 50 - BUCKLING_LOAD, rtol=1e-4)


def test_a_jump_stays_on_its_branch_and_snaps_only_past_the_fold():
    solver = GvsSolver(unit_rod(tip_force=[-2 * BUCKLING_LOAD, 0]), "force")
    inputs = [[20, 0], [0, 3], [0, 60], [3, 0]]
    sides = [np.sign(shape.points([0.5])[0, 1]) for shape in solver.propagate(inputs)]
    assert sides == [1, 1, -1, -1]


def test_a_jump_ends_where_small_steps_do():
    robot = Robot.load("case3")
    stepped = GvsSolver(robot, "force").propagate(np.linspace([0, 0], [40, 8], 500))[-1]
    jumped = GvsSolver(robot, "force").update([40, 8])
    assert_allclose(jumped.points(S), stepped.points(S), atol=1e-9)


def test_twin_tendons_share_the_load_of_one():
    load = {"tip_force": [0, -1]}
    single = GvsSolver(unit_rod(tendons=[{"offset": 0.1}], **load)).update([0.1])
    twins = GvsSolver(unit_rod(tendons=[{"offset": 0.1}] * 2, **load)).update([0.1, 0.1])
    assert_allclose(twins.points(S), single.points(S), atol=1e-9)
    assert_allclose(twins.tensions, single.tensions[0] / 2, rtol=1e-3)


def test_of_eight_parallel_rigid_tendons_the_tightest_bends_an_arc():
    offsets = np.linspace(-0.1, 0.1, 8)
    solver = GvsSolver(unit_rod(tendons=[{"offset": float(offset)} for offset in offsets]))
    for tightest in (7, 0, 5, 2):
        curvature = np.sign(offsets[tightest])
        inputs = curvature * offsets - 1e-3 * (np.arange(8) != tightest)
        shape = solver.update(inputs)
        assert_allclose(shape.curvature(S), curvature, rtol=1e-4)
        assert np.flatnonzero(shape.tensions).tolist() == [tightest]


def test_contradictory_rigid_tendons_that_may_push_are_refused():
    robot = unit_rod(tendons=[{"offset": offset} for offset in (-0.1, 0, 0.1)])
    solver = GvsSolver(robot, slack=False)
    assert_allclose(solver.update([-0.1, 0, 0.1]).curvature(S), 1, rtol=1e-6)
    with pytest.raises(EquilibriumError):
        solver.update([-0.1, 0.01, 0.1])


def test_a_table_of_many_rows_equals_the_line_that_it_samples():
    rows = [[float(s), 0.006 - 0.0075 * float(s)] for s in np.linspace(0, 0.4, 200)]
    robot = Robot.load("case2")
    tabulated = GvsSolver(robot.replace(diameter={"table": rows}), "force").update([52, 20])
    assert_allclose(
        tabulated.points(S), GvsSolver(robot, "force").update([52, 20]).points(S), atol=1e-8
    )


def test_a_steep_taper_turns_by_the_integral_of_its_compliance():
    robot = unit_rod(bending_stiffness={"poly": [1, -0.999]})
    shape = GvsSolver(robot, "force").update([1, 0])
    assert_allclose(shape.angle([1]), 0.1 * np.log(1000) / 0.999, rtol=1e-7)


@pytest.mark.parametrize(
    ("drive", "inputs", "error", "message"),
    [
        ("displacement", [0.01], ValueError, r"expected \(2,\)"),
        ("displacement", [0, np.nan], ValueError, "tendon 2 is nan"),
        ("displacement", ["far", 0], ValueError, "must be numbers"),
        ("displacement", [0.5, 0.5], EquilibriumError, "no equilibrium"),
        ("displacement", [40, -40], EquilibriumError, "coil"),
        ("force", [-1, 0], ValueError, "cannot be negative"),
        ("force", [2e4, 2e4], EquilibriumError, "compressed to nothing"),
        ("force", [1e300, 0], EquilibriumError, "cannot be followed"),
    ],
)
def test_a_refusal_keeps_the_last_good_state(drive, inputs, error, message):
    solver = GvsSolver(Robot.load("experiment"), drive)
    before = solver.update([0.02, 0]).points(S)
    with pytest.raises(error, match=message):
        solver.update(inputs)
    assert np.array_equal(solver.shape.points(S), before)
    assert_allclose(solver.update([0.02, 0]).points(S), before, atol=1e-9)


def test_propagate_names_the_bad_step_and_rests_on_the_one_before():
    solver = GvsSolver(Robot.load("experiment"))
    with pytest.raises(EquilibriumError, match="at step 1"):
        solver.propagate([[0.01, -0.01], [0.5, 0.5]])
    assert solver.shape.displacements.tolist() == [0.01, -0.01]
    solver.reset()
    assert solver.shape is None


def test_a_shape_never_changes():
    solver = GvsSolver(Robot.load("experiment"))
    shape = solver.update([0.01, -0.01])
    points, tensions = shape.points(S), shape.tensions.tolist()
    shape.tensions[:] = 0
    solver.update([0.05, -0.05])
    assert np.array_equal(shape.points(S), points)
    assert shape.tensions.tolist() == tensions


def test_bad_options_and_arc_lengths_are_refused():
    robot = Robot.load("experiment")
    with pytest.raises(ValueError, match="drive"):
        GvsSolver(robot, "position")
    with pytest.raises(ValueError, match="order"):
        GvsSolver(robot, order=2.5)
    with pytest.raises(ValueError, match="arc length 400"):
        GvsSolver(robot).update([0, 0]).points([400])


def test_a_step_in_stiffness_is_found_in_a_table_and_in_a_function():
    table = {"table": [[0, 2], [0.3, 2], [0.3, 1], [1, 1]]}
    for stiffness in (table, lambda s: 2.0 if s < 0.3 else 1.0):
        shape = GvsSolver(unit_rod(bending_stiffness=stiffness), "force").update([10, 0])
        assert_allclose(shape.angle([0.3, 1]), [0.15, 0.85], atol=1e-6)


@pytest.mark.parametrize("preset", ["case1", "case2", "case3", "case4"])
def test_the_papers_robots_get_one_polynomial_of_the_given_order(preset):
    curvature = GvsSolver(Robot.load(preset), "force", order=5).update([20, 4]).curvature(S)
    assert_allclose(np.diff(curvature, 6), 0, atol=1e-9)
