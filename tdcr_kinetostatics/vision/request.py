"""Which RealSense stream is wanted, and whether a camera can give it."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

from tdcr_kinetostatics.vision.calibration import same_serial

LIVE = "realsense"

Mode = tuple[int, int, int]  # width, height, frames a second


@dataclass(frozen=True)
class Request:
    """The camera node's parameters of the same names. A recording has its own size and rate."""

    source: str = LIVE
    serial: str = ""
    width: int = 640
    height: int = 480
    fps: int = 30
    with_depth: bool = True

    def __post_init__(self) -> None:
        if self.recording is not None and not os.path.isfile(self.recording):
            raise FileNotFoundError(
                f"the source {self.source!r} is neither 'realsense', 'topics' nor the file of a "
                "RealSense recording"
            )

    @property
    def recording(self) -> str | None:
        return None if self.source == LIVE else os.path.abspath(os.path.expanduser(self.source))


@dataclass(frozen=True)
class CameraIdentity:
    name: str
    serial: str
    usb: str

    def __str__(self) -> str:
        return f"{self.name} {self.serial}".strip() + (f" on USB {self.usb}" if self.usb else "")


def choose_camera(cameras: Sequence[CameraIdentity], serial: str) -> int:
    """The index of the one camera that `serial` means."""
    if not cameras:
        raise OSError(
            "no RealSense camera found; plug one into a USB 3 port and install librealsense's "
            "udev rules, or set `source` to 'topics' or to a recording"
        )
    matches = [i for i, c in enumerate(cameras) if not serial or same_serial(c.serial, serial)]
    if len(matches) == 1:
        return matches[0]
    problem = f"no camera has the serial {serial}" if serial else "several cameras are attached"
    raise OSError(f"{problem}; set `serial`, in quotes, to one of: {', '.join(map(str, cameras))}")


def choose_depth_mode(
    camera: CameraIdentity, request: Request, colour: Collection[Mode], depth: Collection[Mode]
) -> Mode | None:
    """Check that the colour mode is on offer, and pick the depth mode nearest to it, if any."""
    wanted = (request.width, request.height, request.fps)
    if wanted not in colour:
        offers = "; ".join(
            f"{width} x {height} at {', '.join(str(mode[2]) for mode in modes)}"
            for (width, height), modes in groupby(sorted(colour), key=lambda mode: mode[:2])
        )
        cable = "use a USB 3 cable and port, or " if camera.usb.startswith("2") else ""
        raise OSError(
            f"{camera} has no {wanted[0]} x {wanted[1]} colour mode at {wanted[2]} Hz; "
            f"{cable}set width, height and fps to one on offer: {offers or 'none'}"
        )
    in_step = [mode for mode in depth if request.with_depth and mode[2] == request.fps]
    return min(in_step, key=lambda m: abs(m[0] - wanted[0]) + abs(m[1] - wanted[1]), default=None)
