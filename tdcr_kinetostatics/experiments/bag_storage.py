"""Messages out of one storage file of a bag, as far as the file is readable.

The libraries' own readers need the index at a file's end, which a crash leaves out, or stop at
the first damaged chunk. These go through the data in file order and say where they stopped.
"""

import io
import shutil
import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO, NamedTuple

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema, Statistics

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SQLITE_MAGIC = b"SQLite format 3\0"
_RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK_HEAD = struct.Struct("<16xQII")  # unpacked size, its CRC, length of the compression's name
_LARGEST_RECORD = 2**29  # A damaged length must not be taken for a request to allocate.

Tell = Callable[[str], None]
Progress = Callable[[float], None]


class Message(NamedTuple):
    topic: str
    type: str
    log_time: int  # ns, when the recorder received it
    data: bytes


class _DamagedError(Exception):
    pass


_DAMAGE = (_DamagedError, McapError, struct.error, UnicodeDecodeError, zstandard.ZstdError)


def read_storage(path: Path, tell: Tell, progress: Progress) -> Iterator[Message]:
    """Yield the messages, `tell` what is lost, and report the fraction of the file done."""
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        size = max(path.stat().st_size, 1)
        compressed = file.peek(4).startswith(ZSTD_MAGIC)
        stream = file
        if compressed:
            unpacker = zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True)
            stream = io.BufferedReader(unpacker)  # type: ignore[type-var, assignment]
        try:
            start = stream.peek(len(_SQLITE_MAGIC))
            if start.startswith(_MCAP_MAGIC):
                for count, message in enumerate(_McapReader(tell).messages(stream)):
                    if count % 1024 == 0:
                        progress(file.tell() / size)
                    yield message
            elif start.startswith(_SQLITE_MAGIC):
                journals = [Path(f"{path}-{kind}") for kind in ("wal", "journal")]
                journals = [journal for journal in journals if journal.exists()]
                if compressed or journals:
                    # SQLite needs a real file, and recovering from a journal writes to it.
                    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                    for journal in journals:
                        shutil.copyfile(journal, scratch / journal.name)
                    _copy_what_unpacks(stream, scratch / path.name, tell)
                    uri = (scratch / path.name).as_uri()
                else:
                    uri = f"{path.resolve().as_uri()}?immutable=1"
                yield from _sqlite_messages(uri, tell, progress)
            elif start.startswith(b"#ROSBAG"):
                tell("is a ROS 1 bag; convert it with rosbags-convert")
            else:
                tell("is neither MCAP nor sqlite3" if start else "is empty")
        except _DAMAGE as error:
            tell(f"is cut short or damaged ({error}); read up to there")


def _copy_what_unpacks(stream: IO[bytes], path: Path, tell: Tell) -> None:
    with path.open("wb") as copy:
        try:
            shutil.copyfileobj(stream, copy)
        except zstandard.ZstdError as error:
            tell(f"does not unpack to its end ({error})")


def _sqlite_messages(uri: str, tell: Tell, progress: Progress) -> Iterator[Message]:
    incomplete = 0
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            # Otherwise SQLite refuses outright a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            rows = database.execute("SELECT id, name, type FROM topics")
            topics = {number: (str(name), str(kind)) for number, name, kind in rows}
            last = _last_row(database)
            rows = database.execute("SELECT id, topic_id, timestamp, data FROM messages")
            for number, topic, log_time, data in rows:
                if last and number % 1024 == 0:
                    progress(number / last)
                if topic in topics and isinstance(log_time, int) and isinstance(data, bytes):
                    yield Message(*topics[topic], log_time, data)
                else:
                    incomplete += 1
    except sqlite3.Error as error:
        tell(f"is cut short, damaged or no bag ({error}); read up to there")
    if incomplete:
        tell(f"has {incomplete} rows without a topic, a time or data")


def _last_row(database: sqlite3.Connection) -> int:
    try:
        return int(database.execute("SELECT max(id) FROM messages").fetchone()[0] or 0)
    except sqlite3.DatabaseError:
        return 0  # The scan that follows reaches the same damage, and reports it.


class _McapReader:
    def __init__(self, tell: Tell) -> None:
        self._tell = tell
        self._types: dict[int, str] = {}
        self._channels: dict[int, tuple[str, str]] = {}
        self._count = 0
        self._orphans = 0

    def messages(self, stream: IO[bytes]) -> Iterator[Message]:
        stream.read(len(_MCAP_MAGIC))
        try:
            for opcode, body, whole in _records(stream):
                if opcode == Opcode.FOOTER:
                    return
                if opcode == Opcode.CHUNK:
                    yield from self._chunk(body, whole)
                elif whole and (message := self._take(opcode, body)):
                    yield message
            raise _DamagedError("it was never closed")
        finally:
            if self._orphans:
                self._tell(f"has {self._orphans} messages whose topic is not declared")

    def _chunk(self, body: bytes, whole: bool) -> Iterator[Message]:
        try:
            for opcode, record, complete in _records(io.BytesIO(_unpack_chunk(body, whole))):
                if complete and (message := self._take(opcode, record)):
                    yield message
        except _DAMAGE as error:
            if whole:  # Otherwise the file ends here, which is told once.
                self._tell(f"has a damaged chunk after message {self._count} ({error})")

    def _take(self, opcode: int, body: bytes) -> Message | None:
        if opcode == Opcode.MESSAGE:
            number, log_time = _MESSAGE_HEAD.unpack_from(body)
            self._count += 1
            if number in self._channels:
                return Message(*self._channels[number], log_time, body[_MESSAGE_HEAD.size :])
            self._orphans += 1
            return None
        stream = ReadDataStream(io.BytesIO(body))
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(stream)
            self._types[schema.id] = schema.name
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(stream)
            self._channels[channel.id] = channel.topic, self._types.get(channel.schema_id, "")
        elif opcode == Opcode.STATISTICS:
            declared = Statistics.read(stream).message_count
            if declared > self._count:
                self._tell(f"holds {declared} messages, of which {self._count} could be read")
        return None


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes, bool]]:
    """Each record's opcode and body, and whether the body is whole."""
    while head := stream.read(_RECORD_HEAD.size):
        if len(head) < _RECORD_HEAD.size:
            raise _DamagedError("it ends inside a record")
        opcode, length = _RECORD_HEAD.unpack(head)
        if opcode == 0 or length > _LARGEST_RECORD:
            raise _DamagedError("a record makes no sense")
        body = stream.read(length)
        yield opcode, body, len(body) == length
        if len(body) < length:
            raise _DamagedError("it ends inside a record")


def _unpack_chunk(body: bytes, whole: bool) -> bytes:
    size, crc, name_length = _CHUNK_HEAD.unpack_from(body)
    name_end = _CHUNK_HEAD.size + name_length
    compression = body[_CHUNK_HEAD.size : name_end].decode()
    (length,) = struct.unpack_from("<Q", body, name_end)
    data = body[name_end + 8 : name_end + 8 + length]
    if size > _LARGEST_RECORD:
        raise _DamagedError("its size makes no sense")
    if compression == "zstd":
        data = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True).read(size)
    elif compression == "lz4":
        try:
            data = lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size)
        except RuntimeError as error:
            raise _DamagedError(error) from None
    elif compression:
        raise _DamagedError(f"unknown compression {compression[:20]!r}")
    if whole and (len(data) != size or crc not in (0, zlib.crc32(data))):
        raise _DamagedError("its size or checksum is wrong")
    return data
