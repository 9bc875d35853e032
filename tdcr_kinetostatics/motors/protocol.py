"""Dynamixel Protocol 2.0 packets: framing, byte stuffing and CRC, after the ROBOTIS e-manual."""

import struct
from enum import IntEnum
from typing import NamedTuple

HEADER = b"\xff\xff\xfd\x00"
BROADCAST = 0xFE
MAX_ID = 252
ALERT = 0x80  # in a status packet's error byte: see the Hardware Error Status register

_PREFIX = struct.Struct("<4sBH")  # header, id, length of all that follows
_CRC_SIZE = 2
_MAX_LENGTH = 1024
_HEADER_LIKE = HEADER[:3]
_STUFFED = _HEADER_LIKE + b"\xfd"


class Instruction(IntEnum):
    PING = 0x01
    READ = 0x02
    WRITE = 0x03
    REBOOT = 0x08
    STATUS = 0x55
    SYNC_READ = 0x82
    SYNC_WRITE = 0x83


class StatusError(IntEnum):
    NONE = 0
    RESULT_FAIL = 1
    INSTRUCTION = 2
    CRC = 3
    DATA_RANGE = 4
    DATA_LENGTH = 5
    DATA_LIMIT = 6
    ACCESS = 7


class Packet(NamedTuple):
    """An instruction, or a status, whose first parameter is its error byte."""

    servo_id: int
    instruction: int
    parameters: bytes = b""

    def encode(self) -> bytes:
        body = (bytes([self.instruction]) + self.parameters).replace(_HEADER_LIKE, _STUFFED)
        frame = _PREFIX.pack(HEADER, self.servo_id, len(body) + _CRC_SIZE) + body
        return frame + _crc(frame)


class PacketParser:
    """Finds the intact packets in a stream of bytes, however it is cut up or damaged."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Packet]:
        stream = self._pending + data
        packets = []
        while (start := stream.find(HEADER)) >= 0:
            stream = stream[start:]
            if len(stream) < _PREFIX.size:
                break
            _, servo_id, length = _PREFIX.unpack_from(stream)
            end = _PREFIX.size + length
            plausible = _CRC_SIZE < length <= _MAX_LENGTH
            # Stuffing keeps the header out of a body, so a second one means this packet was cut.
            if plausible and len(stream) < end and stream.find(HEADER, 1) < 0:
                break
            frame, crc = stream[: end - _CRC_SIZE], stream[end - _CRC_SIZE : end]
            if plausible and crc == _crc(frame):
                body = frame[_PREFIX.size :].replace(_STUFFED, _HEADER_LIKE)
                packets.append(Packet(servo_id, body[0], body[1:]))
                stream = stream[end:]
            else:
                stream = stream[1:]
        else:
            stream = stream[1 - len(HEADER) :]  # may be the start of a header
        self._pending = stream
        return packets


def _crc_of_byte(byte: int) -> int:
    remainder = byte << 8
    for _ in range(8):
        remainder = (remainder << 1) ^ (0x8005 if remainder & 0x8000 else 0)
    return remainder & 0xFFFF


_CRC_TABLE = tuple(_crc_of_byte(byte) for byte in range(256))


def _crc(frame: bytes) -> bytes:
    """CRC-16 with the polynomial x^16 + x^15 + x^2 + 1, low byte first."""
    remainder = 0
    for byte in frame:
        remainder = ((remainder << 8) & 0xFFFF) ^ _CRC_TABLE[(remainder >> 8) ^ byte]
    return remainder.to_bytes(_CRC_SIZE, "little")
