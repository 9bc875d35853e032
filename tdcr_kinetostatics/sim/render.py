"""Pictures of the simulated robot, through a tilted camera with a distorting lens."""

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from tdcr_kinetostatics._arrays import Floats
from tdcr_kinetostatics.vision import board
from tdcr_kinetostatics.vision.calibration import CameraCalibration
from tdcr_kinetostatics.vision.frame import Frame, Image
from tdcr_kinetostatics.vision.lens import Lens
from tdcr_kinetostatics.vision.pose import BoardPlacement, calibrate
from tdcr_kinetostatics.vision.settings import TrackerSettings, default_diameter

Colour = tuple[float, float, float]

_BACKDROP = (178, 184, 190)
_ROD = (62, 58, 56)
_SUBPIXEL_BITS = 4


def paint(hue: float, saturation: float = 0.8, value: float = 0.72) -> Colour:
    """Blue, green and red from 0 to 255, for a hue in degrees."""
    red, green, blue = colorsys.hsv_to_rgb(hue / 360 % 1, saturation, value)
    return 255 * blue, 255 * green, 255 * red


def typical_lens(width: int = 640, height: int = 480) -> Lens:
    """The field of view of a D435's colour camera, with the distortion of a D455's."""
    focal = 615 * height / 480
    distortion = (-0.055, 0.065, -0.0007, 0.0005, -0.021)
    return Lens(width, height, focal, focal, width / 2 + 3.2, height / 2 - 2.4, distortion)


def aim(
    target: Sequence[float], distance: float, tilt: float, azimuth: float, roll: float = 0.0
) -> CameraCalibration:
    """A camera that looks at a point of the plane from the +z side. Angles in radians."""
    lean = cv2.Rodrigues(tilt * np.array([-np.sin(azimuth), np.cos(azimuth), 0.0]))[0]
    spin = cv2.Rodrigues(np.array([0.0, 0.0, roll]))[0]
    rotation = lean @ spin @ np.diag([1.0, -1.0, -1.0])
    return CameraCalibration(np.array([*target, 0.0]) - distance * rotation[:, 2], rotation)


@dataclass(frozen=True)
class Patch:
    """A flat shape in the plane: all within `radius` of the segment from `start` to `end`."""

    start: Floats
    end: Floats
    radius: float
    colour: Colour

    def distance(self, points: NDArray[np.floating]) -> Floats:
        """From points (..., 2) to the segment."""
        offsets, span = points - self.start, self.end - self.start
        if span.any():
            offsets -= np.clip(offsets @ span / (span @ span), 0, 1)[..., None] * span
        return np.hypot(offsets[..., 0], offsets[..., 1])


@dataclass(frozen=True)
class Conditions:
    """What spoils the picture."""

    blur: float = 0.7  # pixels, standard deviation
    noise: float = 3.0  # grey levels, standard deviation
    shade: float = 0.3  # the share of the light that the darkest place lacks


class Renderer:
    """Draws the rod and its round markers, in a few milliseconds a frame."""

    def __init__(
        self,
        lens: Lens,
        camera: CameraCalibration,
        marker_diameter: float,
        conditions: Conditions,
        seed: int = 0,
    ) -> None:
        self.lens, self.camera = lens, camera
        self._radius, self._blur = marker_diameter / 2, conditions.blur
        self._random = np.random.default_rng(seed)
        self._size = size = (lens.height, lens.width)
        rows, columns = np.indices(size)
        rays = lens.rays(np.column_stack([columns.ravel(), rows.ravel()]))
        self._plane = camera.intersect(rays).reshape(*size, 2).astype(np.float32)
        self._depth = camera.depth_of_plane(rays).reshape(size)
        self._backdrop = np.full((*size, 3), _BACKDROP, dtype=np.uint8)
        gloom = cv2.resize(self._random.random((3, 4)), size[::-1], interpolation=cv2.INTER_CUBIC)
        light = 1 - conditions.shade * (gloom - gloom.min()) / np.ptp(gloom)
        self._light = np.repeat(np.rint(255 * light).astype(np.uint8)[..., None], 3, axis=2)
        # Drawing new noise would cost more than all the rest: each frame takes another window.
        noise = self._random.standard_normal(2 * self._backdrop.size, dtype=np.float32)
        self._noise = np.rint(conditions.noise * noise).astype(np.int8)

    @classmethod
    def framing(cls, length: float, markers: Floats, seed: int = 0) -> "Renderer":
        """A camera that sees every bend, either way, of a robot with markers at these lengths."""
        camera = aim((0.15 * length, 0.0), 2.35 * length, np.radians(15), 0.3, np.radians(90))
        return cls(typical_lens(), camera, default_diameter(length, markers), Conditions(), seed)

    def draw(
        self,
        backbone: Floats,
        markers: Floats,
        behind: Sequence[Patch] = (),
        in_front: Sequence[Patch] = (),
    ) -> Image:
        """A BGR frame of the backbone (n, 2) and the markers (m, 2); a NaN marker is left out."""
        image = self._backdrop.copy()
        for patch in behind:
            self._fill(image, patch)
        self._stroke(image, backbone)
        colour = paint(TrackerSettings.marker_hue)
        discs = [Patch(at, at, self._radius, colour) for at in markers if np.isfinite(at).all()]
        for patch in (*discs, *in_front):
            self._fill(image, patch)
        return self._expose(image)

    def draw_depth(self, scale: float) -> NDArray[np.uint16]:
        """The depth image of a scene that lies in the plane, in counts of `scale` metres."""
        counts = np.nan_to_num(self._depth / scale)
        return np.where(counts < 2**16 - 1, np.rint(counts), 0).astype(np.uint16)

    def draw_board(self, placement: BoardPlacement) -> Image:
        """A BGR frame of the calibration board, lying in the bending plane."""
        side = 1.0 if placement.y_to_the_left else -1.0
        x, y = np.moveaxis((self._plane - placement.cross) / placement.square * (1, side), 2, 0)

        def covered(coordinate: Floats, signed_distance: Floats) -> Floats:
            """From -1 to 1 across an edge, over the width of one pixel."""
            return np.clip(2 * signed_distance / np.hypot(*np.gradient(coordinate)), -1, 1)

        def stripes(coordinate: Floats, count: int) -> Floats:
            inside = covered(coordinate, np.minimum(coordinate, count - coordinate))
            wave = np.abs(np.clip(coordinate - 0.5, 0, count - 1) % 2 - 1) - 0.5
            return np.stack([covered(coordinate, wave), (inside + 1) / 2])

        chequer, inside = np.nan_to_num(
            stripes(x - board.FIRST_SQUARE[0], board.COLUMNS)
            * stripes(y - board.FIRST_SQUARE[1], board.ROWS)
        )
        grey = np.rint(225 - 195 * inside * (chequer + 1) / 2).astype(np.uint8)
        return self._expose(np.repeat(grey[..., None], 3, axis=2))

    def calibrate(self) -> CameraCalibration:
        """What `tdcr calibrate-camera` finds from a board in the middle of this camera's view."""
        middle = (self.lens.height // 2, self.lens.width // 2)
        square = float(self._depth[middle]) / 20
        x, y = self._plane[middle].tolist()
        placement = BoardPlacement(square, (x - 5 * square, y))
        return calibrate([Frame(self.draw_board(placement), self.lens, 0.0)], placement)

    def _pixels(self, points: Floats) -> Floats:
        return self.lens.project(self.camera.to_camera(points))

    def _stroke(self, image: Image, backbone: Floats) -> None:
        line = np.rint(self._pixels(backbone) * 2**_SUBPIXEL_BITS).astype(np.int32)
        depth = self.camera.to_camera(backbone[:1])[0, 2]
        width = max(1, round(0.5 * self._radius * self.lens.fx / depth))
        cv2.polylines(image, [line], False, _ROD, width, cv2.LINE_AA, _SUBPIXEL_BITS)

    def _fill(self, image: Image, patch: Patch) -> None:
        """Blend by the share of each pixel that the patch covers, so that centres are exact."""
        box = patch.radius * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        outline = self._pixels(np.vstack([patch.start + box, patch.end + box]))
        left, top = np.maximum(outline.min(axis=0) - 2, 0).astype(int)
        right, bottom = np.clip(outline.max(axis=0) + 3, 0, self._size[::-1]).astype(int)
        if right - left < 2 or bottom - top < 2:
            return
        window = np.s_[top:bottom, left:right]
        distance = patch.distance(self._plane[window])
        per_pixel = np.hypot(*np.gradient(distance)) + 1e-9 * patch.radius
        cover = np.nan_to_num(np.clip((patch.radius - distance) / per_pixel + 0.5, 0, 1))
        image[window] = np.rint(image[window] + cover[..., None] * (patch.colour - image[window]))

    def _expose(self, image: Image) -> Image:
        lit = cv2.multiply(image, self._light, scale=1 / 255)
        blurred = cv2.GaussianBlur(lit, (0, 0), self._blur)
        start = self._random.integers(image.size)
        noise = self._noise[start : start + image.size].reshape(image.shape)
        return np.asarray(cv2.add(blurred, noise, dtype=cv2.CV_8U), dtype=np.uint8)
