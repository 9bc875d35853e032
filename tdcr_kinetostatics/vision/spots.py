"""Round spots of the markers' colour and size, to a fraction of a pixel."""

from dataclasses import dataclass

import cv2
import numpy as np

from tdcr_kinetostatics._arrays import Flags, Floats
from tdcr_kinetostatics.vision.calibration import CameraCalibration
from tdcr_kinetostatics.vision.circles import fit_circles
from tdcr_kinetostatics.vision.colour import chroma_weights, colour_mask
from tdcr_kinetostatics.vision.frame import Frame, Image
from tdcr_kinetostatics.vision.lens import Lens
from tdcr_kinetostatics.vision.outlines import find_outlines
from tdcr_kinetostatics.vision.settings import TrackerSettings

_RADII = (0.72, 1.3)
_MIN_OUTLINE = 0.45  # the share of the outline that must be in sight
_MAX_COVERED = 0.15  # and the share that may be cut into by something in front
_MIN_EXCESS = 60  # of 255
_MAX_SEEDS = 200


@dataclass(frozen=True)
class Spots:
    """Centres in pixels (n, 2), radii over the expected one, and shares of the outline seen."""

    pixels: Floats
    radii: Floats
    outlines: Floats

    def select(self, chosen: Flags) -> "Spots":
        return Spots(self.pixels[chosen], self.radii[chosen], self.outlines[chosen])


class SpotFinder:
    """Looks for markers of `diameter` within `reach` of the base, both in metres."""

    def __init__(
        self, camera: CameraCalibration, settings: TrackerSettings, diameter: float, reach: float
    ) -> None:
        self._camera, self._settings = camera, settings
        self._radius, self._reach = diameter / 2, reach
        self._weights = chroma_weights(settings.marker_hue)

    def apparent_diameter(self, lens: Lens) -> float:
        """Roughly how many pixels a marker spans."""
        distance = abs(self._camera.position[2]) / np.cos(self._camera.tilt)
        return float(2 * self._radius * lens.fx / distance)

    def find(self, frame: Frame, hints: Floats) -> Spots:
        """`hints` are plane points that deserve a look even if they are no blob's centre."""
        hint_pixels = frame.lens.project(
            self._camera.to_camera(hints, self._settings.marker_height)
        )
        seeds = self._seeds(frame, hint_pixels)
        rays = frame.lens.rays(seeds)
        centres = rays * self._camera.depth_of_plane(rays, self._settings.marker_height)[:, None]
        reachable = np.flatnonzero(np.hypot(*self._camera.to_plane(centres).T) < self._reach)
        if not 0 < len(reachable) <= _MAX_SEEDS + len(hints):
            return Spots(np.empty((0, 2)), np.empty(0), np.empty(0))
        seeds, axes = seeds[reachable], self._apparent_axes(frame.lens, centres[reachable])
        edges, valid = find_outlines(frame.colour, self._weights, seeds, axes)
        pixel = 1 / np.sqrt(np.abs(np.linalg.det(axes)))
        tolerance = 0.03 + 0.25 * pixel
        offsets, radii, outlines = fit_circles(edges, valid, tolerance)
        covered = valid & (np.abs(edges - offsets[:, None]) < (radii - 2 * tolerance)[:, None])
        pixels = seeds + offsets.real[:, None] * axes[:, 0] + offsets.imag[:, None] * axes[:, 1]
        spots = Spots(pixels, radii, outlines)
        fitting = (outlines >= _MIN_OUTLINE) & (radii > _RADII[0]) & (radii < _RADII[1])
        fitting &= covered.mean(axis=1) <= _MAX_COVERED
        # Several seeds may reach one spot. The more central the seed, the better the fit.
        merit = np.where(fitting, outlines - 0.1 * np.abs(offsets), -1) + 1e-9 * np.arange(
            len(radii)
        )
        near = np.linalg.norm(pixels[:, None] - pixels, axis=2) * pixel < 0.7
        return spots.select(fitting & ~(near & (merit > merit[:, None])).any(axis=1))

    def _seeds(self, frame: Frame, hints: Floats) -> Floats:
        """The middles of blobs of about the right size, and the hints that have the colour."""
        diameter = self.apparent_diameter(frame.lens)
        stride = max(1, int(diameter / 4.5))
        columns, rows = max(1, frame.lens.width // stride), max(1, frame.lens.height // stride)
        cropped = frame.colour[: rows * stride, : columns * stride]
        coarse = cv2.resize(cropped, (columns, rows), interpolation=cv2.INTER_NEAREST)
        mask = colour_mask(np.asarray(coarse, dtype=np.uint8), self._settings)
        middles = _blob_middles(mask, diameter / stride) * stride
        cells = np.rint(hints / stride)
        inside = ((cells >= 0) & (cells < (columns, rows))).all(axis=1)
        column, row = cells[inside].astype(int).T
        hints = hints[inside][mask[row, column] > 0]
        apart = np.linalg.norm(hints[:, None] - middles, axis=2) > 0.2 * diameter
        return np.vstack([middles, hints[apart.all(axis=1)]])

    def _apparent_axes(self, lens: Lens, centres: Floats) -> Floats:
        """The images (n, 2, 2) of two radii at right angles, for markers at these places."""
        if self._settings.marker_shape == "disc":
            radii = np.broadcast_to(self._camera.rotation[:2], (len(centres), 2, 3))
        else:
            sideways = np.cross((0.0, 1.0, 0.0), centres)
            radii = np.stack([sideways, np.cross(centres, sideways)], axis=1)
            radii = radii / np.linalg.norm(radii, axis=2, keepdims=True)
        points = np.concatenate([centres[:, None], centres[:, None] + self._radius * radii], axis=1)
        pixels = lens.project(points.reshape(-1, 3)).reshape(-1, 3, 2)
        return pixels[:, 1:] - pixels[:, :1]


def _blob_middles(mask: Image, diameter: float) -> Floats:
    """Where the mask most exceeds its surroundings, which also finds a blob that touches others."""
    inner, outer = (2 * round(share * diameter) + 1 for share in (0.4, 0.9))
    excess = cv2.subtract(
        cv2.GaussianBlur(mask, (inner, inner), diameter / 3), cv2.blur(mask, (outer, outer))
    )
    highest = cv2.dilate(excess, np.ones((inner, inner), dtype=np.uint8))
    peaks = cv2.compare(excess, cv2.max(highest, _MIN_EXCESS), cv2.CMP_GE)
    contours, _ = cv2.findContours(peaks, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    boxes = np.array([cv2.boundingRect(contour) for contour in contours]).reshape(-1, 4)
    return boxes[:, :2] + (boxes[:, 2:] - 1) / 2
