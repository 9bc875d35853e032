"""Which pixels have the markers' colour."""

import colorsys

import cv2
import numpy as np

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.vision.frame import Image
from tdcr_kinetostatics.vision.settings import TrackerSettings


def colour_mask(image: Image, settings: TrackerSettings) -> Image:
    """255 where a BGR image is within the hue, saturation and value limits, else 0."""
    hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
    floor = (round(255 * settings.min_saturation), round(255 * settings.min_value))
    # OpenCV's hue is in units of two degrees, and red lies on both ends of its range.
    low = round((settings.marker_hue - settings.hue_tolerance) / 2) % 180
    high = round((settings.marker_hue + settings.hue_tolerance) / 2) % 180

    def between(least: int, most: int) -> Image:
        limits = np.array([(least, *floor), (most, 255, 255)], dtype=np.uint8)
        return np.asarray(cv2.inRange(hsv, limits[0], limits[1]), dtype=np.uint8)

    return between(low, high) if low <= high else between(low, 179) | between(0, high)


def chroma_weights(hue: float) -> Floats:
    """Weights of blue, green and red that measure how much of a hue a pixel has; grey has none.

    Unlike saturation this is linear, so a blurred edge passes half its height where it truly is.
    """
    pure = np.array(colorsys.hsv_to_rgb(hue / 360 % 1, 1.0, 1.0)[::-1])
    weights = pure - pure.mean()
    return weights / np.linalg.norm(weights)
