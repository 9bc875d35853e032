"""When a frame was captured, on the computer's clock."""

import math

_DRIFT = 2e-4  # the most that two quartz clocks part, in seconds a second
_PLAUSIBLE_AGE = (-0.05, 1.0)  # seconds


class CaptureClock:
    """Turns a camera's timestamps into system time. All in seconds.

    A timestamp that is already in system time is kept. Any other clock is tied to ours by the
    frame that arrived quickest, so a frame that was held up still gets the time of its capture.
    """

    def __init__(self) -> None:
        self._offset = math.inf
        self._last_timestamp = self._last_arrival = -math.inf

    def system_time(self, timestamp: float, arrival: float, *, is_system_time: bool) -> float:
        elapsed = timestamp - self._last_timestamp
        jumped = not 0 <= elapsed < 60 or arrival - self._last_arrival > 60
        drifted = math.inf if jumped else self._offset + _DRIFT * elapsed
        self._offset = min(drifted, arrival - timestamp)
        self._last_timestamp, self._last_arrival = timestamp, arrival
        if is_system_time and _PLAUSIBLE_AGE[0] < arrival - timestamp < _PLAUSIBLE_AGE[1]:
            return min(timestamp, arrival)
        return timestamp + self._offset
