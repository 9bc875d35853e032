"""Simulated servos on one wire: Protocol 2.0 bytes in, status bytes out."""

import struct

from tdcr_kinetostatics.motors import registers as reg
from tdcr_kinetostatics.motors.protocol import (
    ALERT,
    BROADCAST,
    Instruction,
    Packet,
    PacketParser,
    StatusError,
)
from tdcr_kinetostatics.sim.servo import Servo

_ADDRESS = struct.Struct("<H")
_SPAN = struct.Struct("<HH")  # address, size


class ServoChain:
    """Servos with the ids 1 to count. The caller gives the time, so it may be simulated too."""

    def __init__(self, count: int, model: int, now: float) -> None:
        self.servos = {servo_id: Servo(servo_id, model, now) for servo_id in range(1, count + 1)}
        self._parser = PacketParser()

    def advance(self, now: float) -> None:
        for servo in self.servos.values():
            servo.advance(now)

    def exchange(self, data: bytes, now: float) -> bytes:
        self.advance(now)
        return b"".join(self._answer(packet) for packet in self._parser.feed(data))

    def _answer(self, packet: Packet) -> bytes:
        addressed = [
            servo
            for servo_id, servo in self.servos.items()
            if packet.servo_id in (servo_id, BROADCAST)
        ]
        for servo in addressed:
            servo.hear_packet()
        if packet.instruction in (Instruction.SYNC_READ, Instruction.SYNC_WRITE):
            return self._synchronise(packet)
        replies = [_status(servo, *_execute(servo, packet)) for servo in addressed]
        if packet.servo_id == BROADCAST and packet.instruction != Instruction.PING:
            return b""
        return b"".join(replies)

    def _synchronise(self, packet: Packet) -> bytes:
        if packet.servo_id != BROADCAST or len(packet.parameters) < _SPAN.size:
            return b""
        address, size = _SPAN.unpack_from(packet.parameters)
        entries = packet.parameters[_SPAN.size :]
        if packet.instruction == Instruction.SYNC_WRITE:
            for start in range(0, len(entries) - size, size + 1):
                if servo := self.servos.get(entries[start]):
                    servo.write(address, entries[start + 1 : start + 1 + size])
            return b""
        replies = b""
        for servo_id in entries:
            if servo_id not in self.servos:
                break  # each servo waits for the one before it
            replies += _status(self.servos[servo_id], *self.servos[servo_id].read(address, size))
        return replies


def _execute(servo: Servo, packet: Packet) -> tuple[StatusError, bytes]:
    parameters = packet.parameters
    if packet.instruction == Instruction.PING:
        model = reg.MODEL_NUMBER.encode(servo[reg.MODEL_NUMBER])
        return StatusError.NONE, model + bytes([servo[reg.FIRMWARE_VERSION]])
    if packet.instruction == Instruction.READ and len(parameters) == _SPAN.size:
        return servo.read(*_SPAN.unpack(parameters))
    if packet.instruction == Instruction.WRITE and len(parameters) > _ADDRESS.size:
        (address,) = _ADDRESS.unpack_from(parameters)
        return servo.write(address, parameters[_ADDRESS.size :]), b""
    if packet.instruction == Instruction.REBOOT:
        servo.reboot()
        return StatusError.NONE, b""
    return StatusError.INSTRUCTION, b""


def _status(servo: Servo, error: StatusError, data: bytes) -> bytes:
    alert = ALERT if servo[reg.HARDWARE_ERROR] else 0
    return Packet(servo[reg.ID], Instruction.STATUS, bytes([error | alert]) + data).encode()
