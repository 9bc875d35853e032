"""The codec against the ROBOTIS e-manual's packets, ROBOTIS's own CRC, and arbitrary bytes."""

import pytest
from dynamixel_sdk import PacketHandler
from hypothesis import given, settings
from hypothesis import strategies as st

from tdcr_kinetostatics.motors.protocol import HEADER, Instruction, Packet, PacketParser

# From the e-manual's page on Protocol 2.0: id, instruction, parameters, and the whole packet.
MANUAL = [
    (1, Instruction.PING, "", "FFFFFD00 01 0300 01 194E"),
    (254, Instruction.PING, "", "FFFFFD00 FE 0300 01 3142"),
    (1, Instruction.STATUS, "00 060426", "FFFFFD00 01 0700 55 00 060426 655D"),
    (1, Instruction.READ, "8400 0400", "FFFFFD00 01 0700 02 8400 0400 1D15"),
    (1, Instruction.STATUS, "00 A6000000", "FFFFFD00 01 0800 55 00 A6000000 8CC0"),
    (1, Instruction.WRITE, "7400 00020000", "FFFFFD00 01 0900 03 7400 00020000 CA89"),
    (1, Instruction.STATUS, "00", "FFFFFD00 01 0400 55 00 A10C"),
    (1, Instruction.REBOOT, "", "FFFFFD00 01 0300 08 2F4E"),
    (254, Instruction.SYNC_READ, "8400 0400 0102", "FFFFFD00 FE 0900 82 8400 0400 0102 CEFA"),
    (2, Instruction.STATUS, "00 1F080000", "FFFFFD00 02 0800 55 00 1F080000 BABE"),
    (
        254,
        Instruction.SYNC_WRITE,
        "7400 0400 01 96000000 02 AA000000",
        "FFFFFD00 FE 1100 83 7400 0400 01 96000000 02 AA000000 8287",
    ),
]

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
# Plain random bytes hardly ever hold a header.
awkward_bytes = st.lists(
    st.binary(max_size=6)
    | st.sampled_from([HEADER, HEADER[:3], b"\xff", b"\xfd", b"\x01\x09\x00"]),
    max_size=12,
).map(b"".join)
packets = st.builds(Packet, st.integers(0, 252), st.sampled_from(Instruction), awkward_bytes)


def parse(stream, piece=None):
    parser = PacketParser()
    piece = piece or max(len(stream), 1)
    return [p for i in range(0, len(stream), piece) for p in parser.feed(stream[i : i + piece])]


@pytest.mark.parametrize(("servo_id", "instruction", "parameters", "wire"), MANUAL)
def test_the_manuals_packets(servo_id, instruction, parameters, wire):
    packet = Packet(servo_id, instruction, bytes.fromhex(parameters))
    assert packet.encode() == bytes.fromhex(wire)
    assert parse(bytes.fromhex(wire)) == [packet]


def test_stuffing_comes_before_length_and_crc():
    wire = Packet(1, Instruction.WRITE, bytes.fromhex("7400 FFFFFD00")).encode()
    assert wire[:-2] == bytes.fromhex("FFFFFD00 01 0A00 03 7400 FFFFFDFD00")
    crc = PacketHandler(2.0).updateCRC(0, list(wire), len(wire) - 2)
    assert wire[-2:] == crc.to_bytes(2, "little")


@seeded
@given(st.lists(st.tuples(awkward_bytes, packets), max_size=3), st.integers(1, 40))
def test_packets_are_found_among_any_bytes_in_any_pieces(parts, piece):
    stream = b"".join(noise + packet.encode() for noise, packet in parts)
    assert parse(stream, piece) == [packet for _, packet in parts]


@seeded
@given(awkward_bytes | st.binary(max_size=300), st.integers(1, 40))
def test_arbitrary_bytes_yield_only_packets_that_they_contain(stream, piece):
    assert all(packet.encode() in stream for packet in parse(stream, piece))


@pytest.mark.parametrize("wire", [bytes.fromhex(row[3]) for row in MANUAL[3:6]])
def test_no_flipped_bit_or_cut_passes_or_hides_the_next_packet(wire):
    following = Packet(7, Instruction.PING)
    flipped = [
        (int.from_bytes(wire, "big") ^ 1 << bit).to_bytes(len(wire), "big")
        for bit in range(8 * len(wire))
    ]
    for damaged in flipped + [wire[:size] for size in range(len(wire))]:
        assert parse(damaged + following.encode()) == [following]
