"""Imports pyrealsense2, also on a machine that has no libusb."""

import ctypes
import importlib
from typing import Any


def load() -> Any:
    try:
        return importlib.import_module("pyrealsense2")
    except ImportError as error:
        if "libusb" not in str(error):
            raise
    bundled = importlib.import_module("libusb_package").get_library_path()
    ctypes.CDLL(str(bundled), mode=ctypes.RTLD_GLOBAL)
    return importlib.import_module("pyrealsense2")
