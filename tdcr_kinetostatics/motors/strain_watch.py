"""Notices motors that are overloaded, or that do not follow their goals."""

import numpy as np

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.motors.settings import MotorSettings

_PERSISTENCE = 0.2  # s; starting and reversing give short peaks
_LEAST_READINGS = 3
_BACKING_OFF_MARGIN = 0.05  # of full load


class StrainWatch:
    """Motion pauses as soon as there is a `complaint`; one that persists is a fault."""

    def __init__(self, settings: MotorSettings) -> None:
        self._max_load = settings.max_load
        self._max_lag = settings.max_following_error
        self.restart(np.zeros(settings.tendons))

    def restart(self, loads: Floats) -> None:
        """Put up with the present loads while they fall, so that an overload can be backed off."""
        self.complaint = ""
        self._tolerated = np.where(loads > self._max_load, loads + _BACKING_OFF_MARGIN, 0.0)
        self._since = 0.0
        self._readings = 0

    def persists(self, loads: Floats, lags: Floats, now: float) -> bool:
        self._tolerated = np.minimum(self._tolerated, loads + _BACKING_OFF_MARGIN)
        self._tolerated[loads <= self._max_load] = 0.0
        self.complaint = self._complain(loads, lags)
        self._readings = self._readings + 1 if self.complaint else 0
        if self._readings == 1:
            self._since = now
        return self._readings >= _LEAST_READINGS and now - self._since >= _PERSISTENCE

    def _complain(self, loads: Floats, lags: Floats) -> str:
        excess = loads - np.maximum(self._tolerated, self._max_load)
        if excess.max() > 0:
            worst = int(excess.argmax())
            return (
                f"tendon_{worst + 1} is overloaded, at {loads[worst]:.2f} of full load "
                f"(max_load is {self._max_load:g})"
            )
        if lags.max() > self._max_lag:
            return (
                f"tendon_{lags.argmax() + 1} does not follow: it is {lags.max():.2g} m from its "
                f"goal (max_following_error is {self._max_lag:g} m)"
            )
        return ""
