"""The default solver's largest errors: on the reference tables, and on random robots.

python -m benchmarks.accuracy [--robots N]
"""

import argparse

import numpy as np

from tdcr_kinetostatics import Propagator
from tdcr_kinetostatics.reference.gvs import GvsSolver
from test.model.random_robots import random_inputs, random_robot
from test.model.test_random_robots import worst_distance
from test.model.test_tables import NAMES, TABLES, read_table

DRIVES = ("force", "displacement")


def table_errors(name, drive):
    table, tensions, displacements = read_table(name)
    model = Propagator(TABLES / f"{name}.yaml", drive, slack=name != "experiment_no_slack")
    shapes, s = model.propagate(tensions if drive == "force" else displacements), table["s"][0]
    exact = np.stack([table["x"], table["y"]], axis=-1)
    return [
        100 * np.linalg.norm(shapes.points(s) - exact, axis=-1).max() / model.robot.length,
        np.abs(shapes.curvature(s) - table["curvature"]).max(),
        np.abs(shapes.stretch(s) - table["stretch"]).max(),
        np.abs(shapes.tensions - tensions).max(),
    ]


def random_error(seed):
    rng = np.random.default_rng(seed)
    robot, drive = random_robot(rng, seed % 8 + 1), DRIVES[seed // 8 % 2]
    model, reference = Propagator(robot, drive), GvsSolver(robot, drive, order=20)
    return 100 * max(
        worst_distance(model.update(inputs), reference.update(inputs), robot.length)
        for inputs in random_inputs(rng, robot, drive, steps=4, turn=6.0)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", type=int, default=2000)
    robots = parser.parse_args().robots
    errors = np.max([table_errors(name, drive) for name in NAMES for drive in DRIVES], axis=0)
    print(
        "tables: position {:.1g} % L, curvature {:.1g}, stretch {:.1g}, tension {:.1g} N".format(
            *errors
        )
    )
    errors = [random_error(seed) for seed in range(robots)]
    median, high, worst = np.percentile(errors, [50, 99, 100])
    print(f"{robots} random robots: median {median:.1g}, p99 {high:.1g}, worst {worst:.1g} % L")


if __name__ == "__main__":
    main()
