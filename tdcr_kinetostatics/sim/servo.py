"""One simulated X-series servo: its control table and its shaft."""

import math

from tdcr_kinetostatics.motors import registers as reg
from tdcr_kinetostatics.motors.protocol import StatusError
from tdcr_kinetostatics.motors.registers import Register

# Those of an XL430-W250 at 11.1 V.
STALL_TORQUE = 1.4  # N m
_TOP_SPEED = 57 / 60 * reg.STEPS_PER_TURN  # steps/s

_OVERLOAD_TIME = 2.0  # s of stall before the servo shuts itself down
_CURRENT_LIMIT = 1193
_WRITABLE = {
    reg.DRIVE_MODE: range(16),
    reg.OPERATING_MODE: (reg.POSITION_MODE, reg.EXTENDED_POSITION_MODE),
    reg.STARTUP_CONFIGURATION: range(4),
    reg.TORQUE_ENABLE: range(2),
    reg.BUS_WATCHDOG: range(128),
    reg.PROFILE_ACCELERATION: range(32_768),
    reg.PROFILE_VELOCITY: range(reg.MAX_PROFILE_VELOCITY + 1),
    reg.GOAL_POSITION: range(-reg.MAX_GOAL, reg.MAX_GOAL + 1),
}
_WRITABLE_AT = {register.address: register for register in _WRITABLE}


class Servo:
    """Where the manual leaves a behaviour open, this servo takes the less forgiving one."""

    def __init__(self, servo_id: int, model: int, now: float) -> None:
        self.travel = 0.0  # steps that the shaft has truly turned since the rod was straight
        self.torque = 0.0  # N m that the tendon pulls with
        self.jammed = False
        self._straight = 1000 + 371 * servo_id  # a horn is mounted at any angle
        self._now = self._last_packet = now
        self._stalled_for = 0.0
        simulated = model == reg.SIMULATED_MODEL
        self._table = bytearray((reg.SIMULATED_ZERO if simulated else reg.TEMPERATURE).end)
        self._values: dict[Register, int] = {}
        self[reg.MODEL_NUMBER] = model
        self[reg.FIRMWARE_VERSION] = 46
        self[reg.ID] = servo_id
        self[reg.OPERATING_MODE] = reg.POSITION_MODE
        if model in reg.CURRENT_SENSING_MODELS:
            self[reg.CURRENT_LIMIT] = _CURRENT_LIMIT
        self.reboot()

    def __getitem__(self, register: Register) -> int:
        return self._values.get(register, 0)

    def __setitem__(self, register: Register, value: int) -> None:
        self._values[register] = value
        self._table[register.address : register.end] = register.encode(value)

    def reboot(self) -> None:
        for register in self._values:
            if register.address >= reg.TORQUE_ENABLE.address:
                self[register] = 0
        self[reg.INPUT_VOLTAGE] = 111
        self[reg.TEMPERATURE] = 35
        self._forget_turns()

    def shut_down(self, error_bits: int) -> None:
        """A hardware error: the torque goes off, and stays off until a reboot."""
        self[reg.HARDWARE_ERROR] |= error_bits
        self[reg.TORQUE_ENABLE] = 0

    def hear_packet(self) -> None:
        self._last_packet = self._now

    def advance(self, now: float) -> None:
        watchdog = self[reg.BUS_WATCHDOG]
        trips_at = self._last_packet + watchdog * reg.WATCHDOG_UNIT
        if self[reg.TORQUE_ENABLE] and watchdog > 0 and now > trips_at:
            self._turn(max(trips_at - self._now, 0.0))
            self[reg.BUS_WATCHDOG] = reg.WATCHDOG_TRIPPED
            self[reg.PROFILE_VELOCITY] = self[reg.PROFILE_ACCELERATION] = 0
        self._turn(now - self._now)
        self._now = now
        self._sense()

    def read(self, address: int, size: int) -> tuple[StatusError, bytes]:
        if address + size > len(self._table):
            return StatusError.ACCESS, b""
        return StatusError.NONE, bytes(self._table[address : address + size])

    def write(self, address: int, data: bytes) -> StatusError:
        while data:
            register = _WRITABLE_AT.get(address)
            if register is None:
                return StatusError.ACCESS
            if len(data) < register.size:
                return StatusError.DATA_LENGTH
            if error := self._store(register, register.decode(data, address)):
                return error
            address, data = register.end, data[register.size :]
        return StatusError.NONE

    def _store(self, register: Register, value: int) -> StatusError:
        if register.address < reg.TORQUE_ENABLE.address and self[reg.TORQUE_ENABLE]:
            return StatusError.ACCESS
        if value not in _WRITABLE[register]:
            return StatusError.DATA_RANGE
        tripped = self[reg.BUS_WATCHDOG] == reg.WATCHDOG_TRIPPED
        if tripped and (register == reg.GOAL_POSITION or (register == reg.BUS_WATCHDOG and value)):
            return StatusError.DATA_RANGE
        single_turn = self[reg.OPERATING_MODE] == reg.POSITION_MODE
        if register == reg.GOAL_POSITION and single_turn and not 0 <= value < reg.STEPS_PER_TURN:
            return StatusError.DATA_LIMIT
        if register == reg.TORQUE_ENABLE and value and self[reg.HARDWARE_ERROR]:
            return StatusError.RESULT_FAIL
        self[register] = value
        if register == reg.OPERATING_MODE:
            self[reg.PROFILE_VELOCITY] = self[reg.PROFILE_ACCELERATION] = 0
            self._forget_turns()
        return StatusError.NONE

    def _forget_turns(self) -> None:
        turns = round(self._straight + self.travel) // reg.STEPS_PER_TURN
        self._straight -= turns * reg.STEPS_PER_TURN
        self._sense()
        self[reg.GOAL_POSITION] = self[reg.PRESENT_POSITION]

    def _turn(self, duration: float) -> None:
        if not self[reg.TORQUE_ENABLE] or self[reg.BUS_WATCHDOG] == reg.WATCHDOG_TRIPPED:
            return
        remaining = self[reg.GOAL_POSITION] - self._straight - self.travel
        stalled = self.torque >= STALL_TORQUE and remaining >= 1
        self._stalled_for = self._stalled_for + duration if stalled else 0.0
        if self._stalled_for > _OVERLOAD_TIME:
            self.shut_down(reg.OVERLOAD)
        if not stalled and not self.jammed:
            profile = self[reg.PROFILE_VELOCITY] * reg.VELOCITY_UNIT * reg.STEPS_PER_RADIAN
            reach = min(profile or math.inf, _TOP_SPEED) * duration
            self.travel += max(-reach, min(reach, remaining))

    def _sense(self) -> None:
        self[reg.PRESENT_POSITION] = round(self._straight + self.travel)
        load = min(self.torque / STALL_TORQUE, 1.0) * self[reg.TORQUE_ENABLE]
        self[reg.PRESENT_LOAD] = round(load * (self[reg.CURRENT_LIMIT] or reg.FULL_LOAD))
        if self[reg.MODEL_NUMBER] == reg.SIMULATED_MODEL:
            self[reg.SIMULATED_ZERO] = self._straight
