"""Dynamixel X-series servos, each winding one tendon on a spool."""

import math
from collections.abc import Callable, Sequence

from tdcr_kinetostatics.motors import registers as reg
from tdcr_kinetostatics.motors.bus import ServoBus
from tdcr_kinetostatics.motors.link import SerialLink
from tdcr_kinetostatics.motors.plugin import WATCHDOG_TIME, Motors, Reading
from tdcr_kinetostatics.motors.ports import is_pseudo_terminal
from tdcr_kinetostatics.motors.servo_setup import (
    describe_hardware_errors,
    inspect_servo,
    set_modes,
)
from tdcr_kinetostatics.motors.settings import MotorSettings

# The protocol has no sequence numbers. After an unanswered read we ask for a block of another
# size, so that the late answer cannot pass for the new one.
BLOCK_START = reg.PROFILE_VELOCITY.address
BLOCK_SIZES = tuple(
    last.end - BLOCK_START
    for last in (
        reg.PRESENT_POSITION,
        reg.VELOCITY_TRAJECTORY,
        reg.POSITION_TRAJECTORY,
        reg.INPUT_VOLTAGE,
        reg.TEMPERATURE,
    )
)


class DynamixelMotors(Motors):
    """Profile Velocity is both the servo's own speed limit and our witness to its turn count:
    power-up, a reboot and a change of mode clear the one along with the other.
    """

    def __init__(
        self, settings: MotorSettings, open_link: Callable[[str, int], SerialLink] = SerialLink
    ) -> None:
        super().__init__(settings)
        self.simulated = False
        self._open_link = open_link
        self._steps = [radius / reg.STEPS_PER_RADIAN for radius in settings.spool_radius]  # m
        self._speed_limits = [
            min(
                math.ceil(settings.max_speed / radius / reg.VELOCITY_UNIT), reg.MAX_PROFILE_VELOCITY
            )
            for radius in settings.spool_radius
        ]
        self._restarted = False
        self._unanswered = 0

    def connect(self) -> None:
        port, baud_rate, ids = self.settings.port, self.settings.baud_rate, self.settings.ids
        self._bus = ServoBus(self._open_link(port, baud_rate), baud_rate, ids)
        try:
            setups = [inspect_servo(self._bus, servo_id) for servo_id in ids]
            for servo_id, setup in zip(ids, setups, strict=True):
                if setup.needs_modes_set:
                    self._restarted = True
                    set_modes(self._bus, servo_id, setup)
        except BaseException:
            self.close()
            raise
        self._full_loads = [setup.full_load for setup in setups]
        self.simulated = is_pseudo_terminal(port) and all(
            setup.model == reg.SIMULATED_MODEL for setup in setups
        )

    def read(self) -> Reading:
        blocks = self._read_blocks()
        fault = describe_hardware_errors(self._bus) if self._bus.alert else ""
        self._notice_restarts(blocks)
        loads = _values(reg.PRESENT_LOAD, blocks)
        restarted, self._restarted = self._restarted, False
        return Reading(
            self._metres(_values(reg.PRESENT_POSITION, blocks)),
            [load / full for load, full in zip(loads, self._full_loads, strict=True)],
            restarted,
            fault,
        )

    def hold(self) -> None:
        blocks = self._read_blocks()
        self._notice_restarts(blocks)
        before = _values(reg.PRESENT_POSITION, blocks)
        if reg.WATCHDOG_TRIPPED in self._bus.read(reg.BUS_WATCHDOG):
            self._clear_watchdog(before)
        self._bus.write_checked(reg.BUS_WATCHDOG, round(WATCHDOG_TIME / reg.WATCHDOG_UNIT))
        blocks = self._read_blocks()
        if _values(reg.PROFILE_VELOCITY, blocks) != self._speed_limits:
            raise TimeoutError("a servo lost its speed limit while it was being switched on")
        # Switching the torque on may send a servo to its old goal, so the goal comes first.
        self._bus.write_checked(reg.GOAL_POSITION, _values(reg.PRESENT_POSITION, blocks))
        if self._bus.read(reg.PROFILE_VELOCITY) != self._speed_limits:
            raise TimeoutError("a servo restarted while it was being switched on")
        self._bus.write_checked(reg.TORQUE_ENABLE, 1)

    def move(self, positions: Sequence[float]) -> None:
        goals = [round(metres / step) for metres, step in zip(positions, self._steps, strict=True)]
        self._bus.write(reg.GOAL_POSITION, goals)

    def release(self) -> None:
        self._bus.write_checked(reg.TORQUE_ENABLE, 0)

    def clear_fault(self) -> None:
        errors = zip(self._bus.ids, self._bus.read(reg.HARDWARE_ERROR), strict=True)
        self._bus.only([servo_id for servo_id, bits in errors if bits]).reboot()

    def close(self) -> None:
        self._bus.link.close()

    def simulated_zero(self) -> list[float]:
        """The positions of the straight rod, which only simulated servos know."""
        return self._metres(self._bus.read(reg.SIMULATED_ZERO))

    def _read_blocks(self) -> list[bytes]:
        size = BLOCK_SIZES[self._unanswered % len(BLOCK_SIZES)]
        self._unanswered += 1  # stays so, however the read is cut short
        blocks = self._bus.read_block(BLOCK_START, size)
        self._unanswered -= 1
        return blocks

    def _notice_restarts(self, blocks: Sequence[bytes]) -> None:
        found = _values(reg.PROFILE_VELOCITY, blocks)
        if found == self._speed_limits:
            return
        # A tripped watchdog may clear the profile too, but shows that the servo stayed on.
        watchdogs = self._bus.read(reg.BUS_WATCHDOG)
        for servo_id, limit, value, watchdog in zip(
            self._bus.ids, self._speed_limits, found, watchdogs, strict=True
        ):
            if value != limit and watchdog != reg.WATCHDOG_TRIPPED:
                self._restarted = True
                self._bus.only([servo_id]).write_checked(reg.PROFILE_VELOCITY, limit)

    def _clear_watchdog(self, positions: Sequence[int]) -> None:
        """This writes over our witness, so the positions must vouch for the turn count."""
        restarted, self._restarted = self._restarted, True
        self._bus.write(reg.BUS_WATCHDOG, 0)
        self._bus.write(reg.PROFILE_VELOCITY, self._speed_limits)
        self._bus.write(reg.GOAL_POSITION, positions)
        after = _values(reg.PRESENT_POSITION, self._read_blocks())
        self._restarted = restarted or any(
            abs(new - old) > reg.STEPS_PER_TURN / 2
            for new, old in zip(after, positions, strict=True)
        )

    def _metres(self, positions: Sequence[int]) -> list[float]:
        return [position * step for position, step in zip(positions, self._steps, strict=True)]


def _values(register: reg.Register, blocks: Sequence[bytes]) -> list[int]:
    return [register.decode(block, BLOCK_START) for block in blocks]
