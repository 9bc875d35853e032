"""The part of the Dynamixel X series' control table that we use, after the ROBOTIS e-manual."""

import math
from typing import NamedTuple


class Register(NamedTuple):
    address: int
    size: int
    signed: bool = False

    @property
    def end(self) -> int:
        return self.address + self.size

    def encode(self, value: int) -> bytes:
        return value.to_bytes(self.size, "little", signed=self.signed)

    def decode(self, block: bytes | bytearray, block_address: int = 0) -> int:
        """This register's value, out of a stretch of the table that starts at block_address."""
        data = block[self.address - block_address : self.end - block_address]
        return int.from_bytes(data, "little", signed=self.signed)


# EEPROM: survives a power cycle, and is writable only with the torque off.
MODEL_NUMBER = Register(0, 2)
FIRMWARE_VERSION = Register(6, 1)
ID = Register(7, 1)
DRIVE_MODE = Register(10, 1)
OPERATING_MODE = Register(11, 1)
CURRENT_LIMIT = Register(38, 2)
STARTUP_CONFIGURATION = Register(60, 1)  # newer firmware only
# RAM
TORQUE_ENABLE = Register(64, 1)
HARDWARE_ERROR = Register(70, 1)
BUS_WATCHDOG = Register(98, 1, signed=True)
PROFILE_ACCELERATION = Register(108, 4)
PROFILE_VELOCITY = Register(112, 4)
GOAL_POSITION = Register(116, 4, signed=True)
PRESENT_LOAD = Register(126, 2, signed=True)  # Present Current on models that sense it
PRESENT_POSITION = Register(132, 4, signed=True)
VELOCITY_TRAJECTORY = Register(136, 4, signed=True)
POSITION_TRAJECTORY = Register(140, 4, signed=True)
INPUT_VOLTAGE = Register(144, 2)
TEMPERATURE = Register(146, 1)

POSITION_MODE = 3
EXTENDED_POSITION_MODE = 4
TIME_BASED_PROFILE = 0x04  # drive mode: Profile Velocity would be a duration, not a speed limit
TORQUE_ON_BY_GOAL = 0x08  # drive mode: a goal would switch a rebooted servo on
WATCHDOG_TRIPPED = -1
OVERLOAD = 0x20
HARDWARE_ERRORS = {
    0x01: "input voltage",
    0x04: "overheating",
    0x08: "encoder",
    0x10: "electrical shock",
    OVERLOAD: "overload",
}

STEPS_PER_TURN = 4096
STEPS_PER_RADIAN = STEPS_PER_TURN / math.tau
VELOCITY_UNIT = 0.229 * math.tau / 60  # rad/s
WATCHDOG_UNIT = 0.02  # s
FULL_LOAD = 1000
MAX_GOAL = 1_048_575
MAX_PROFILE_VELOCITY = 32_767
BAUD_RATES = (9600, 57_600, 115_200, 1_000_000, 2_000_000, 3_000_000, 4_000_000)

# No ROBOTIS product has this model number or this register; only our simulated servos do.
SIMULATED_MODEL = 0xFE51
SIMULATED_ZERO = Register(700, 4, signed=True)  # Present Position on the straight rod

LOAD_SENSING_MODELS = {
    1060: "XL430-W250",
    1070: "XC430-W150",
    1080: "XC430-W240",
    1090: "2XL430-W250",
    1160: "2XC430-W250",
    SIMULATED_MODEL: "simulated servo",
}
CURRENT_SENSING_MODELS = {
    1000: "XH430-W350",
    1001: "XD430-T350",
    1010: "XH430-W210",
    1011: "XD430-T210",
    1020: "XM430-W350",
    1030: "XM430-W210",
    1040: "XH430-V350",
    1050: "XH430-V210",
    1100: "XH540-W270",
    1101: "XD540-T270",
    1110: "XH540-W150",
    1111: "XD540-T150",
    1120: "XM540-W270",
    1130: "XM540-W150",
    1140: "XH540-V270",
    1150: "XH540-V150",
    1170: "XW540-T260",
    1180: "XW540-T140",
    1190: "XL330-M077",
    1200: "XL330-M288",
    1210: "XC330-T181",
    1220: "XC330-T288",
    1230: "XC330-M181",
    1240: "XC330-M288",
    1270: "XW430-T333",
    1280: "XW430-T200",
    1310: "XW540-H260",
}
MODELS = LOAD_SENSING_MODELS | CURRENT_SENSING_MODELS
