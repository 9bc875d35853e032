"""One package for both colcon (ament_python) and pip."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "tdcr_kinetostatics"
NODES = ["propagator", "motor_driver", "camera", "error_monitor", "trajectory", "sim_rig", "target"]
ROS_PACKAGES = [
    "rclpy",
    "rmw-fastrtps-cpp",
    "diagnostic-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-srvs",
    "visualization-msgs",
]


def ros_wheels(distribution):
    """Community builds of ROS 2, for machines without a system ROS."""
    platform = "sys_platform == 'linux' and platform_machine == 'x86_64'"
    return [f"ros-{distribution}-{name}; {platform}" for name in ROS_PACKAGES]


EXTRAS = {
    "plot": ["matplotlib>=3.6"],
    "bags": ["mcap>=1.2", "rosbags>=0.10.11"],
    "motors": ["pyserial>=3.5"],
    "camera": ["opencv-python-headless>=4.6", "pyrealsense2>=2.56", "libusb-package>=1.0.26"],
    "view": ["viser>=1.0"],
    "ros": ros_wheels("kilted"),
    "ros-jazzy": ros_wheels("jazzy"),
    "test": ["pytest>=7", "pytest-xdist>=3", "hypothesis>=6", "dynamixel-sdk>=3.7"],
    "bench": ["soromox==0.5.0"],
}
EXTRAS["demo"] = [
    requirement
    for extra in ("plot", "bags", "motors", "camera", "ros")
    for requirement in EXTRAS[extra]
]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="The whole shape of a planar tendon-driven continuum robot, live, on ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={"": ["py.typed", "*.xml", "*.html", "presets/*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.*")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
    ],
    install_requires=["numpy>=1.26", "scipy>=1.11", "numba>=0.60", "PyYAML>=5.4", "tqdm>=4.57"],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            f"tdcr = {PACKAGE}.cli.main:main",
            *(f"{node}_node = {PACKAGE}.nodes.{node}_node:main" for node in NODES),
        ]
    },
)
