"""ROBOTIS's own client drives the simulated servos through their pty."""

import os
import time

import dynamixel_sdk as sdk
import numpy as np
import pytest

from tdcr_kinetostatics.sim.servo_bus import SimulatedServos
from tdcr_kinetostatics.sim.servo_chain import ServoChain

# Addresses are spelt out from the manual, so that a slip in our own table would show.
MODE, TORQUE, ERRORS, WATCHDOG, PROFILE, GOAL, LOAD, POSITION = 11, 64, 70, 98, 112, 116, 126, 132
STEP = 2 * np.pi * 0.01 / 4096


class PatientPort(sdk.PortHandler):
    """The SDK allows about 34 ms for a reply and spins meanwhile, too little on a busy machine."""

    def isPacketTimeout(self):
        time.sleep(0.0005)
        return self.getTimeSinceStart() > 20_000


class Client:
    def __init__(self, path):
        self.port = PatientPort(str(path))
        assert self.port.openPort()
        self.packets = sdk.PacketHandler(2.0)

    def write(self, servo_id, address, size, value):
        data = list(value.to_bytes(size, "little", signed=True))
        result, error = self.packets.writeTxRx(self.port, servo_id, address, size, data)
        assert result == sdk.COMM_SUCCESS
        return error

    def read(self, servo_id, address, size):
        data, result, _ = self.packets.readTxRx(self.port, servo_id, address, size)
        assert result == sdk.COMM_SUCCESS
        return int.from_bytes(bytes(data), "little", signed=True)


@pytest.fixture
def rig(tmp_path):
    with SimulatedServos(tmp_path / "port", model=1060) as servos:
        client = Client(tmp_path / "port")
        yield servos, client
        client.port.closePort()


def wait(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_sync_write_and_read_across_zero_then_a_reboot_loses_the_turns(rig):
    servos, client = rig
    assert client.packets.ping(client.port, 2) == (1060, sdk.COMM_SUCCESS, 0)
    start = [client.read(i, POSITION, 4) for i in (1, 2)]
    goals = [start[0] + 500, -200]
    writer = sdk.GroupSyncWrite(client.port, client.packets, GOAL, 4)
    reader = sdk.GroupSyncRead(client.port, client.packets, POSITION, 4)
    for servo_id, goal in zip((1, 2), goals, strict=True):
        assert client.write(servo_id, MODE, 1, 4) == 0
        assert client.write(servo_id, TORQUE, 1, 1) == 0
        writer.addParam(servo_id, list(goal.to_bytes(4, "little", signed=True)))
        reader.addParam(servo_id)
    began = time.monotonic()
    assert writer.txPacket() == sdk.COMM_SUCCESS
    wait(lambda: [client.read(i, POSITION, 4) for i in (1, 2)] == goals)
    assert time.monotonic() - began > (start[1] + 200) / (57 / 60 * 4096) - 0.001  # finite speed
    assert reader.txRxPacket() == sdk.COMM_SUCCESS
    assert reader.getData(2, POSITION, 4) == 2**32 - 200
    travel = np.subtract(goals, start) * STEP
    assert servos.displacements() == pytest.approx(travel, abs=STEP)

    assert client.packets.reboot(client.port, 2) == (sdk.COMM_SUCCESS, 0)
    assert (client.read(2, POSITION, 4), client.read(2, TORQUE, 1)) == (4096 - 200, 0)
    assert servos.displacements() == pytest.approx(travel, abs=STEP)


def test_writes_that_the_manual_forbids_get_its_errors(rig):
    _, client = rig
    assert client.write(1, GOAL, 4, 5000) == sdk.ERRNUM_DATA_LIMIT  # one turn only, as delivered
    assert client.write(1, GOAL, 2, 5) == sdk.ERRNUM_DATA_LENGTH
    assert client.write(1, POSITION, 4, 5) == sdk.ERRNUM_ACCESS
    assert client.write(1, TORQUE, 1, 2) == sdk.ERRNUM_DATA_RANGE
    client.write(1, PROFILE, 4, 30)
    client.write(1, MODE, 1, 4)
    assert client.read(1, PROFILE, 4) == 0
    client.write(1, TORQUE, 1, 1)
    assert client.write(1, MODE, 1, 3) == sdk.ERRNUM_ACCESS


def test_the_watchdog_ends_a_move_and_locks_the_goal(rig):
    servos, client = rig
    for address, size, value in [(MODE, 1, 4), (PROFILE, 4, 10), (TORQUE, 1, 1), (GOAL, 4, 10**6)]:
        assert client.write(1, address, size, value) == 0
    client.write(1, WATCHDOG, 1, 2)
    time.sleep(0.06)  # the silence under test
    stopped_at = servos.displacements()
    assert client.read(1, WATCHDOG, 1) == -1
    assert client.write(1, GOAL, 4, 0) == sdk.ERRNUM_DATA_RANGE
    assert servos.displacements() == stopped_at
    assert client.write(1, WATCHDOG, 1, 0) == client.write(1, GOAL, 4, 0) == 0


def test_tension_shows_as_load_and_a_long_stall_as_an_alert(rig):
    servos, client = rig
    client.write(1, TORQUE, 1, 1)
    servos.set_tensions([70.0, 0.0])
    assert client.read(1, LOAD, 2) == 500  # 0.7 of 1.4 N m
    servos.set_tensions([150.0, 0.0])
    client.write(1, GOAL, 4, 4000)
    with servos.paused() as each:
        each[1].advance(time.monotonic() + 3)
    assert client.packets.ping(client.port, 1)[2] == sdk.ERRBIT_ALERT
    assert (client.read(1, ERRORS, 1), client.read(1, TORQUE, 1)) == (0x20, 0)
    assert servos.displacements() == [0, 0]


def test_the_manuals_write_gets_the_manuals_answer():
    write = bytes.fromhex("FFFFFD00 01 0900 03 7400 00020000 CA89")
    assert ServoChain(1, 1030, 0.0).exchange(write, 0.0) == bytes.fromhex(
        "FFFFFD00 01 0400 55 00 A10C"
    )


def test_the_port_replaces_only_its_own_leftovers(tmp_path):
    port = tmp_path / "port"
    port.symlink_to("/proc/999999999/fd/5")  # as a killed rig leaves it
    with SimulatedServos(port), pytest.raises(ValueError, match="another simulated rig"):
        SimulatedServos(port)
    assert os.listdir(tmp_path) == []
    port.write_text("notes")
    with pytest.raises(ValueError, match="not a simulated port"):
        SimulatedServos(port)
    assert port.read_text() == "notes"
