import platform
import re
from importlib import metadata

import pytest

from tdcr_kinetostatics._extras import explain_missing


def missing(name):
    return ModuleNotFoundError(f"No module named {name!r}", name=name)


@pytest.mark.parametrize(
    ("module", "distribution"),
    [
        ("matplotlib.pyplot", "matplotlib"),
        ("mcap", "mcap"),
        ("serial", "pyserial"),
        ("cv2", "opencv-python-headless"),
        ("viser", "viser"),
        ("nav_msgs.msg", "ros-kilted-nav-msgs"),
    ],
)
def test_the_extra_that_is_named_holds_the_module(module, distribution):
    extra = re.search(r'pip install "\.\[(\w+)\]"', explain_missing(missing(module)))[1]
    requirements = metadata.requires("tdcr_kinetostatics")
    assert any(r.startswith(distribution) and f'extra == "{extra}"' in r for r in requirements)


def test_a_platform_without_ros_wheels_is_sent_to_a_system_ros(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    assert re.search(r"no ROS wheels .* aarch64; install ROS 2", explain_missing(missing("rclpy")))


def test_a_module_that_is_no_extra_is_not_explained_away():
    with pytest.raises(ModuleNotFoundError):
        explain_missing(missing("numpy"))
