"""The solver's speed and accuracy beside SoRoMoX's GVS and our own, all in one run.

    pip install ".[bench]"
    python -m benchmarks.solver [--without-soromox]

The inputs are the paper's four ramps and its experiment, at its step of 0.5 ms, in both drives.
Errors are the largest distance from the reference tables, in % of length.
"""

import argparse
import copy
import platform
import time
from functools import partial
from pathlib import Path

import numpy as np

from tdcr_kinetostatics import Propagator, RateSystem, Robot
from tdcr_kinetostatics.reference.gvs import GvsSolver

TABLES = Path(__file__).parents[1] / "test" / "data" / "reference"
STEP = 5e-4
RAMPS = {"case1": [1.6, 0], "case2": [2.6, 1], "case3": [2, 0.4], "case4": [2, 0.4]}
WINDOW = 150  # steps timed before each table row, for the solver too slow to take them all
REPEATS = 5


def paths(name):
    """The same motion as tensions and as displacements."""
    if name in RAMPS:
        tensions = np.outer(np.linspace(0, 20, round(20 / STEP) + 1), RAMPS[name])
        displacements = Propagator(name, "force").propagate(tensions).displacements
    else:
        displacements = np.linspace(0, [0.08, -0.08], round(9 / STEP) + 1)
        tensions = Propagator(name).propagate(displacements).tensions
    return {"force": tensions, "displacement": displacements}


def call_times(function, arguments):
    """Microseconds for each call; they include one reading of the clock."""
    clock, times = time.perf_counter_ns, []
    for argument in arguments:
        start = clock()
        function(argument)
        times.append(clock() - start)
    return np.array(times) / 1e3


def loop_time(prepare, inputs, repeats=REPEATS):
    """Median microseconds a step of the loop that `prepare` returns, and its last result."""
    times = []
    for _ in range(repeats):
        loop = prepare()
        start = time.perf_counter()
        result = loop(inputs)
        times.append(time.perf_counter() - start)
    return 1e6 * np.median(times) / len(inputs), result


class Case:
    def __init__(self, name, drive, inputs):
        self.name, self.drive, self.inputs, self.robot = name, drive, inputs, Robot.load(name)
        table = np.genfromtxt(TABLES / f"{name}.csv", delimiter=",", names=True).reshape(5, 11)
        self.s, self.exact = table["s"][0], np.stack([table["x"], table["y"]], axis=-1)
        self.rows = np.linspace(0, len(inputs) - 1, 5).astype(int)

    def error(self, points):
        distances = np.linalg.norm(np.array(points) - self.exact, axis=-1)
        return 100 * distances.max() / self.robot.length

    def aligned(self, solver=Propagator, **options):
        model = solver(self.robot, self.drive, **options)
        model.update(self.inputs[0])
        return model

    def stepwise(self, solver, repeats=REPEATS, **options):
        """Times of `update` and of a `propagate` step, and the error."""
        updates = call_times(self.aligned(solver, **options).update, self.inputs)
        step, shapes = loop_time(
            lambda: self.aligned(solver, **options).propagate, self.inputs, repeats
        )
        return updates, step, self.error([shapes[row].points(self.s) for row in self.rows])

    def euler(self):
        system = RateSystem(self.robot, self.drive)
        system.integrate(self.inputs[:2])
        step, shapes = loop_time(lambda: system.integrate, self.inputs, repeats=3)
        return step, self.error([shapes[row].points(self.s) for row in self.rows])

    def jump(self):
        return np.median(call_times(self.aligned().update, [self.inputs[-1], self.inputs[0]] * 50))

    def soromox(self):
        from benchmarks.soromox_peer import SoromoxPeer

        peer, times = SoromoxPeer(self.robot, self.drive), []
        for inputs in np.linspace(0, self.inputs[0], 5):
            peer.update(inputs)
        points = [peer.points(self.s)]
        for start, end in zip(self.rows, self.rows[1:], strict=False):
            for inputs in self.inputs[start : end - WINDOW : 100]:
                peer.update(inputs)
            peer.update(self.inputs[end - WINDOW])
            times.extend(call_times(peer.update, self.inputs[end - WINDOW + 1 : end + 1]))
            points.append(peer.points(self.s))
        return np.median(times), self.error(points)


def measure(case, with_soromox):
    """One line for each of the two tables."""
    peer, peer_error = case.soromox() if with_soromox else (np.nan, np.nan)
    updates, step, error = case.stepwise(Propagator)
    update, (euler, euler_error) = np.median(updates), case.euler()
    ours = [
        f"{peer:.0f}",
        f"{update:.2f} ({peer / update:.0f}×)",
        f"{np.percentile(updates, 99) / update:.1f}",
        f"{step:.2f} ({peer / step:.0f}×)",
        f"{euler:.1f} ({peer / euler:.0f}×)",
        f"{case.jump():.0f}",
    ]
    others = [f"{value:.1g}" for value in (error, peer_error, euler_error)]
    for order in (5, 14):
        updates, step, error = case.stepwise(GvsSolver, repeats=1, order=order)
        others.append(f"{error:.1g}; {np.median(updates):.1f} µs; {step:.1f} µs")
    return [[case.name, case.drive, *cells] for cells in (ours, others)]


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print()


def smooth_input(amplitudes):
    """One second at 1 kHz of a 1 Hz sine, ten times over."""
    return np.outer(np.sin(2 * np.pi * np.arange(10_000) / 1000), amplitudes)


def other_figures():
    rng = np.random.default_rng(0)
    solve = partial(np.linalg.solve, rng.normal(size=(27, 27)))
    reference = np.median(call_times(solve, rng.normal(size=(10_000, 27))))
    model, inputs = Propagator("experiment"), smooth_input([0.08, -0.08])
    single = np.median(call_times(model.update, inputs))
    print(f"update at 1 kHz: {single:.2f} µs, {single / reference:.2f} × a 27 × 27 solve")

    tendons = [{"offset": side * 0.01, "end": end} for end in (0.13, 0.27, 0.4) for side in (1, -1)]
    robot = model.robot.replace(tendon_spacing=None, tendons=tendons)
    inputs3 = smooth_input([0.005, -0.005, -0.003, 0.003, 0.01, -0.01])
    triple = np.median(call_times(Propagator(robot).update, inputs3))
    print(f"three segments, six tendons: {triple:.2f} µs, {triple / single:.1f} × one segment")

    times = []
    for tip in copy.copy(model).propagate(inputs[:3000]).points(0.4):
        start = time.perf_counter_ns()
        result = model.inverse(tip)
        times.append((time.perf_counter_ns() - start) / 1e3)
        if not result.reached:
            raise SystemExit(f"inverse missed {tip} by {result.distance} m")
        model.update(result.inputs)
    inverse = np.median(times)
    print(f"inverse along that path: {inverse:.1f} µs, {inverse / single:.1f} updates")
    s = np.linspace(0, 0.4, 41)
    print(f"41 points of a shape: {np.median(call_times(model.shape.points, [s] * 3000)):.1f} µs")
    print(f"their Jacobian: {np.median(call_times(model.jacobian, [s] * 1000)):.0f} µs")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--without-soromox", action="store_true")
    with_soromox = not parser.parse_args().without_soromox
    print(f"Python {platform.python_version()}, NumPy {np.__version__}; times in µs\n")
    lines = [
        measure(Case(name, drive, inputs), with_soromox)
        for name in [*RAMPS, "experiment"]
        for drive, inputs in paths(name).items()
    ]
    speed, accuracy = zip(*lines, strict=True)
    columns = ["SoRoMoX", "`update`", "p99 ÷ median", "`propagate`", "Euler step", "Jump"]
    print_table(["Robot", "Drive", *columns], speed)
    columns = ["Default", "SoRoMoX", "Euler steps", "Our GVS, order 5", "Our GVS, order 14"]
    print("Errors; for our GVS also the times of update and of a propagate step\n")
    print_table(["Robot", "Drive", *columns], accuracy)
    other_figures()


if __name__ == "__main__":
    main()
