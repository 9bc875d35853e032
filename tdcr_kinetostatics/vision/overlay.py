"""Pictures for people: what the tracker sees, and where a calibration puts the robot."""

import cv2
import numpy as np

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.vision.calibration import CameraCalibration
from tdcr_kinetostatics.vision.colour import colour_mask
from tdcr_kinetostatics.vision.frame import Frame, Image
from tdcr_kinetostatics.vision.pose import BoardPlacement
from tdcr_kinetostatics.vision.settings import TrackerSettings
from tdcr_kinetostatics.vision.tracker import Sighting

_WHITE, _YELLOW, _RED, _GREEN = (255, 255, 255), (0, 220, 255), (60, 60, 255), (60, 220, 60)
_BITS = 4  # OpenCV draws at fractions of a pixel in fixed point


def draw_colour_match(frame: Frame, settings: TrackerSettings) -> Image:
    """Pixels within the colour limits as they are, all others dark grey."""
    grey = cv2.cvtColor(frame.colour, cv2.COLOR_BGR2GRAY) // 2
    image = np.asarray(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), dtype=np.uint8)
    cv2.copyTo(frame.colour, colour_mask(frame.colour, settings), image)
    return image


def draw_sighting(image: Image, sighting: Sighting, diameter: float) -> None:
    """Ring each spot in yellow, at twice the `diameter` in pixels, and each marker in white."""
    for pixel in sighting.spots:
        _ring(image, pixel, diameter, _YELLOW)
    for number, pixel in enumerate(sighting.pixels, start=1):
        if np.isfinite(pixel).all():
            _ring(image, pixel, diameter, _WHITE)
            _label(image, str(number), pixel + diameter * np.array([0.8, -0.8]), _WHITE)


def draw_axes(image: Image, frame: Frame, camera: CameraCalibration, size: float) -> None:
    """base_link's x axis over `size` metres and its y axis over a quarter of that."""
    for name, end, colour in (("x", (size, 0), _RED), ("y", (0, size / 4), _GREEN)):
        points = camera.to_camera(np.linspace((0, 0), end, 21))
        pixels = frame.lens.project(points[points[:, 2] > 0.05 * size])
        # Far outside the picture, the distortion polynomial folds back into it.
        pixels = pixels[(np.abs(pixels) < 2 * frame.lens.width).all(axis=1)]
        if len(pixels):
            cv2.polylines(image, [_fixed(pixels)], False, colour, 1, cv2.LINE_AA, _BITS)
            _label(image, name, pixels[-1] + 4, colour)


def draw_calibration(frame: Frame, camera: CameraCalibration, placement: BoardPlacement) -> Image:
    """The frame with the board's corners and base_link's axes where the calibration puts them."""
    image = frame.colour.copy()
    corners = camera.to_camera(placement.corners()[:, :2], placement.height)
    for pixel in frame.lens.project(corners):
        _ring(image, pixel, 4, _YELLOW)
    draw_axes(image, frame, camera, 16 * placement.square)
    caption(image, f"reprojection error {camera.reprojection_error:.2f} px")
    return image


def caption(image: Image, text: str) -> None:
    image[:22] //= 3
    _label(image, text, np.array([6, 15]), _WHITE)


def _fixed(pixels: Floats) -> np.ndarray:
    return np.rint(pixels * 2**_BITS).astype(np.int32)


def _ring(image: Image, pixel: Floats, radius: float, colour: tuple[int, int, int]) -> None:
    centre = tuple(_fixed(pixel).tolist())
    cv2.circle(image, centre, round(radius * 2**_BITS), colour, 1, cv2.LINE_AA, _BITS)


def _label(image: Image, text: str, pixel: Floats, colour: tuple[int, int, int]) -> None:
    corner = (int(pixel[0]), int(pixel[1]))
    cv2.putText(image, text, corner, cv2.FONT_HERSHEY_SIMPLEX, 0.45, colour, 1, cv2.LINE_AA)
