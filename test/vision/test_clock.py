import numpy as np
import pytest

from tdcr_kinetostatics.vision.clock import CaptureClock

EPOCH = 1.8e9


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_a_hardware_clock_gives_capture_times_despite_late_frames_and_drift(drift):
    captures = np.arange(0, 600, 1 / 30)
    delays = np.random.default_rng(0).exponential(0.01, len(captures))
    delays[5000] = 0.5
    clock = CaptureClock()
    stamps = [
        clock.system_time(77 + (1 + drift) * t, EPOCH + t + delay, is_system_time=False)
        for t, delay in zip(captures, delays, strict=True)
    ]
    assert np.abs(np.subtract(stamps, EPOCH) - captures)[60:].max() < 0.003


@pytest.mark.parametrize("restart", [0.0, 9000.0])
def test_a_clock_that_jumps_is_tied_again(restart):
    clock = CaptureClock()
    clock.system_time(4294.9, EPOCH, is_system_time=False)
    assert clock.system_time(restart, EPOCH + 1, is_system_time=False) - EPOCH == pytest.approx(1)


def test_system_time_is_kept_unless_it_is_absurd():
    assert CaptureClock().system_time(EPOCH - 0.04, EPOCH, is_system_time=True) == EPOCH - 0.04
    assert CaptureClock().system_time(EPOCH + 500, EPOCH, is_system_time=True) == EPOCH
