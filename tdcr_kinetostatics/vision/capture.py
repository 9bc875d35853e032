"""The process that `feed.Feed` starts: it owns the camera and sends pickles down a socket.

It sends a CameraIdentity when a stream opens, each Frame, a str for each problem, and None at the
end of a recording. It leaves when the other end closes.
"""

import contextlib
import pickle
import select
import signal
import socket
import sys
import time
from collections.abc import Callable

from tdcr_kinetostatics.vision.request import Request

_POLL = 0.002  # seconds
_RETRY = 1.0
_FIRST_FRAME_WITHIN, _NEXT_FRAME_WITHIN = 5.0, 2.0
_CLOSE_WITHIN = 3


class _Link:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)

    def receive(self) -> Request:
        with self._socket.makefile("rb") as stream:
            request: Request = pickle.load(stream)
        return request

    def send(self, message: object) -> None:
        self._socket.sendall(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def rest(self, seconds: float) -> None:
        if select.select([self._socket], [], [], seconds)[0]:
            raise ConnectionError


def _stream(link: _Link, request: Request) -> None:
    """Send frames until the stream fails, or a recording ends."""
    # Imported here so that a library that does not load is reported like any other problem.
    from tdcr_kinetostatics.vision.realsense import RealSense

    camera, stalled = RealSense(request), False
    try:
        link.send(camera.identity)
        deadline = time.monotonic() + _FIRST_FRAME_WITHIN
        while time.monotonic() < deadline:
            if frame := camera.poll():
                link.send(frame)
                deadline = time.monotonic() + _NEXT_FRAME_WITHIN
                link.rest(0)
            else:
                link.rest(_POLL)
                if camera.ended and time.monotonic() > deadline - _NEXT_FRAME_WITHIN + 0.5:
                    return
        stalled = True
        link.send(f"frames from {camera.identity} have stopped; reconnecting")
        raise TimeoutError
    finally:
        _bounded(lambda: camera.close(reset=stalled))


def _bounded(action: Callable[[], None]) -> None:
    """If it hangs, the alarm ends this process, even when the feed is no longer there to."""
    signal.alarm(_CLOSE_WITHIN)
    with contextlib.suppress(RuntimeError):  # what an unplugged camera answers
        action()
    signal.alarm(0)


def _serve(link: _Link) -> None:
    request = link.receive()
    while True:
        try:
            _stream(link, request)
            link.send(None)
            return
        except ConnectionError:
            raise
        except TimeoutError:
            pass
        except (ImportError, OSError, RuntimeError, ValueError) as error:
            link.send(str(error))
        link.rest(_RETRY)


if __name__ == "__main__":
    with contextlib.suppress(ConnectionError, EOFError):
        _serve(_Link(int(sys.argv[1])))
