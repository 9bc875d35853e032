"""Where a spot's colour ends, along spokes from its middle, in units of the expected radius."""

import cv2
import numpy as np

from tdcr_kinetostatics._arrays import Complexes, Flags, Floats
from tdcr_kinetostatics._jit import entry, kernel
from tdcr_kinetostatics.vision.frame import Image

_SPOKES = np.exp(2j * np.pi * np.arange(24) / 24)
_STEPS = np.linspace(0.0, 2.2, 16)
_PROBES = (_SPOKES[:, None] * _STEPS).ravel()
_PROBE_COORDINATES = np.column_stack([_PROBES.real, _PROBES.imag, np.ones(len(_PROBES))])
_INSIDE_STEPS, _BLUR_STEPS = 4, 5


def find_outlines(
    image: Image, weights: Floats, seeds: Floats, axes: Floats
) -> tuple[Complexes, Flags]:
    """(seeds, spokes): where the colour falls to half, and whether it falls at all.

    `weights` turn a pixel into its amount of colour; `axes` (n, 2, 2) are two radii, in pixels.
    """
    places = (_PROBE_COORDINATES @ np.concatenate([axes, seeds[:, None]], axis=1)).astype("f4")
    samples = cv2.remap(image, places, None, cv2.INTER_LINEAR)  # type: ignore[call-overload]
    chroma = (samples @ weights).reshape(len(seeds), len(_SPOKES), len(_STEPS))
    steps = np.empty(chroma.shape[:2])
    _half_heights(chroma, steps)
    valid = steps >= 0
    return np.where(valid, steps * _STEPS[1], 1.0) * _SPOKES, valid


@kernel
def _first_below(profile: Floats, level: float) -> int:
    """0 also if there is none."""
    for step in range(len(profile)):
        if profile[step] < level:
            return step
    return 0


@kernel
def _half_height(profile: Floats, inside: float) -> float:
    """In steps; -1 if the colour does not fall."""
    # Each spoke has its own background, the least colour just past the first drop.
    drop = _first_below(profile, 0.6 * inside)
    outside = profile[0]
    for chroma in profile[: drop + _BLUR_STEPS + 1]:
        outside = min(outside, chroma)
    half = (inside + outside) / 2
    after = _first_below(profile, half)
    if drop == 0 or after == 0 or outside >= 0.4 * inside:
        return -1.0
    high, low = profile[after - 1], profile[after]
    return after - 1 + (high - half) / max(high - low, 1e-6)


@entry
def _half_heights(chroma: Floats, steps: Floats) -> None:
    seeds, spokes, _ = chroma.shape
    for seed in range(seeds):
        inside = -np.inf  # the most colourful of the inner rings
        for step in range(_INSIDE_STEPS):
            ring = 0.0
            for spoke in range(spokes):
                ring += chroma[seed, spoke, step] / spokes
            inside = max(inside, ring)
        for spoke in range(spokes):
            steps[seed, spoke] = _half_height(chroma[seed, spoke], inside)
