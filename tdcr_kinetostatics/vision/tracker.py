"""From a frame to the markers' places in base_link."""

from dataclasses import dataclass

import numpy as np

from tdcr_kinetostatics._arrays import Complexes, Floats
from tdcr_kinetostatics.vision.appearance import Appearance
from tdcr_kinetostatics.vision.calibration import CameraCalibration
from tdcr_kinetostatics.vision.chain import UNSEEN, Chain, number_spots
from tdcr_kinetostatics.vision.circles import fit_circles
from tdcr_kinetostatics.vision.frame import Frame
from tdcr_kinetostatics.vision.history import History
from tdcr_kinetostatics.vision.outlines import find_outlines
from tdcr_kinetostatics.vision.settings import TrackerSettings, default_diameter
from tdcr_kinetostatics.vision.spots import SpotFinder, Spots

_MIN_SHARE = 0.4  # of the markers, for any to be given
# Log odds.
_LIKELY = 3.0  # by which a marker's number must beat every rival
_BEYOND_DOUBT = 7.0  # the same, to take up a marker among clutter without watching it first
_RULED_OUT = 6.0  # against a spot, for it to be remembered as clutter


@dataclass(frozen=True)
class Sighting:
    """One frame's result. The first three have a row per marker, NaN where unsure."""

    points: Floats  # metres, in base_link
    pixels: Floats
    depth_errors: Floats  # measured depth less the plane's, in metres; NaN without depth
    spots: Floats  # the pixels of everything that looked like a marker
    too_near: int  # how many of those were dropped for their depth

    @property
    def found(self) -> int:
        return int(np.isfinite(self.points[:, 0]).sum())


class Tracker:
    """Follows markers at arc lengths `markers`, with `offsets` along and across the rod. Metres.

    `compression` is the most by which the rod can shorten, as a share of its length.
    """

    def __init__(
        self,
        length: float,
        markers: Floats,
        offsets: Floats,
        camera: CameraCalibration,
        settings: TrackerSettings,
        compression: float = 0.0,
    ) -> None:
        self._length, self._camera, self._settings = length, camera, settings
        self._chain = Chain(markers / length, _complex(offsets) / length, compression)
        diameter = settings.marker_diameter or default_diameter(length, markers)
        reach = 1.1 * length + np.hypot(*offsets.T).max()
        self.finder = SpotFinder(camera, settings, diameter, reach)
        self._history = History(self._chain.markers, diameter / length)
        self._appearance = Appearance()

    def track(self, frame: Frame) -> Sighting:
        self._history.advance(frame.stamp)
        hints = self._history.recent_places() * self._length
        spots = self.finder.find(frame, np.column_stack([hints.real, hints.imag]))
        rays = frame.lens.rays(spots.pixels)
        depths = self._camera.depth_of_plane(rays, self._settings.marker_height)
        depth_errors = np.full(len(rays), np.nan)
        if self._settings.depth != "ignore":
            depth_errors = frame.depth_at(spots.pixels) - depths
        # A thin target often reads the background's depth, so only "too near" proves anything.
        too_near = depth_errors < -self._settings.depth_tolerance
        on_plane = np.isfinite(depths) & ~too_near
        points = self._camera.to_plane(rays * depths[:, None])
        chosen = self._identify(_complex(points[on_plane]) / self._length, spots.select(on_plane))
        if self._settings.depth == "measure":
            usable = np.abs(depth_errors) <= self._settings.depth_tolerance
            measured = np.where(usable, depths + depth_errors, np.nan)
            points = self._camera.to_plane(rays * measured[:, None])
        table = np.column_stack([points, spots.pixels, depth_errors])[on_plane]
        rows = np.vstack([table, np.full(5, np.nan)])[chosen]  # UNSEEN picks the last row
        return Sighting(rows[:, :2], rows[:, 2:4], rows[:, 4], spots.pixels, int(too_near.sum()))

    def _identify(self, places: Complexes, spots: Spots) -> np.ndarray:
        """The index of each marker's spot, or UNSEEN."""
        nothing = np.full(len(self._chain.markers), UNSEEN)
        if len(places) == 0:
            return nothing
        clutter_costs = self._history.clutter_costs(places)
        continuity_costs = self._history.continuity_costs(places)
        continuity_costs += self._history.stillness_costs(places)
        costs = continuity_costs + clutter_costs + self._appearance.costs(spots)
        known_clutter = int((clutter_costs >= _RULED_OUT).sum())
        numberings = number_spots(places, self._chain, costs, known_clutter)
        best, certainty = numberings.spots[0], numberings.certainty()
        likely = (best != UNSEEN) & (certainty >= _LIKELY)
        among_clutter = len(places) > (best != UNSEEN).sum()
        beyond_doubt = likely & (certainty >= _BEYOND_DOUBT) if among_clutter else likely
        seen = self._history.settled(likely) | beyond_doubt
        chosen = np.where(seen, best, UNSEEN)
        # A stray spot or two will always fit some part of a chain.
        if seen.mean() < _MIN_SHARE:
            return nothing
        # History must not feed on itself: a lost marker would stay lost as clutter.
        prejudice = clutter_costs + continuity_costs[~seen].max(axis=0, initial=0)
        ruled_out = numberings.cost_of_using(len(places)) - prejudice >= _RULED_OUT
        clutter_costs[chosen[seen]] = 0
        self._history.remember_markers(np.where(seen, places[chosen], np.nan))
        self._history.remember_clutter(places, clutter_costs, ruled_out)
        self._appearance.learn(spots, best[seen])
        return chosen


def compile_tracker() -> None:
    """Spend now the seconds that the first frame with markers would otherwise take."""
    blank, one = np.zeros((1, 1, 3), np.uint8), np.ones(1)
    fit_circles(*find_outlines(blank, np.ones(3), np.zeros((1, 2)), np.eye(2)[None]), one)
    tip = one.astype(complex)
    number_spots(tip, Chain(one, tip), np.zeros((1, 1)))


def _complex(points: Floats) -> Complexes:
    return points[:, 0] + 1j * points[:, 1]
