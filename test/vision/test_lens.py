import numpy as np
import pytest

from tdcr_kinetostatics.sim.render import aim
from tdcr_kinetostatics.vision.lens import Lens
from tdcr_kinetostatics.vision.realsense import lens_of, rs


def intrinsics(model):
    lens = rs.intrinsics()
    lens.width, lens.height, lens.fx, lens.fy, lens.ppx, lens.ppy = 640, 480, 385, 384, 322, 245
    lens.model, lens.coeffs = getattr(rs.distortion, model), [-0.056, 0.066, -7e-4, 5e-4, -0.021]
    return lens


@pytest.mark.parametrize(
    "model", ["none", "brown_conrady", "inverse_brown_conrady", "modified_brown_conrady"]
)
def test_projection_agrees_with_librealsense_into_the_corners(model):
    points = np.random.default_rng(0).uniform((-0.8, -0.6, 1), (0.8, 0.6, 1), (200, 3))
    theirs = intrinsics(model)
    pixels = np.array([rs.rs2_project_point_to_pixel(theirs, p.tolist()) for p in points])
    assert lens_of(theirs).project(points) == pytest.approx(pixels, abs=0.05)
    assert lens_of(theirs).rays(pixels) == pytest.approx(points, abs=0.05 / 385)


def test_a_fisheye_is_refused():
    with pytest.raises(ValueError, match="kannala_brandt4 is not supported"):
        lens_of(intrinsics("kannala_brandt4"))


def test_an_uncalibrated_lens_is_refused():
    with pytest.raises(ValueError, match="calibrate its lens"):
        Lens(640, 480, 0, 0, 0, 0)


def test_rays_meet_the_plane_where_trigonometry_says():
    camera = aim((0.1, 0.0), 1.0, np.radians(30), 0.0)  # stands at x = 0.6, z = cos 30°
    rays = np.array([[0, 0, 1], [np.tan(np.radians(30)), 0, 1], [-2, 0, 1]])
    expected = np.array([[0.1, 0], [0.6, 0], [np.nan, np.nan]])  # the last is above the horizon
    assert camera.intersect(rays) == pytest.approx(expected, nan_ok=True)
    lifted = 0.1 + 0.05 * np.tan(np.radians(30))
    assert camera.intersect(rays[:1], height=0.05)[0] == pytest.approx([lifted, 0])
